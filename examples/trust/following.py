"""A user who pastes each warning's advice into the call, until it no longer warns."""

import re
import warnings
from typing import NamedTuple

import pandas as pd

import sscor_accessor

KINDS = sscor_accessor.AssumptionWarning, sscor_accessor.TiedDataWarning
HOPELESS = "No option helps"


class Round(NamedTuple):
    """One call: its options as text, its result, and all that it warned of."""

    options: dict
    result: object
    text: str


def pasted(options, text, only_sorted):
    """Return the options after the advice. Each is the text of an argument."""
    dropped = "".join(re.findall(r"Leave out ([^.]*)", text))
    options = {name: value for name, value in options.items() if f"{name}=" not in dropped}
    passed = "".join(re.findall(r"Pass (.*)\.$", text))
    for name, value in re.findall(r"(\w+)=(.*?)(?=, \w+=|$)", passed):
        options[name] = value.replace("...", options.get(name, "").strip("[]"))
    if number := re.search(r"The covariate (.*) counts as a number", text):
        label = number[1].replace("'", '"')
        options["covar"] = options["covar"].replace(label, f'df[{label}].astype("category")')
    if only_sorted and 'dependence="iid"' in text:
        options["dependence"] = '"iid"'
    return options


def follow(obj, call, options=None, only_sorted=False, rounds=2):
    """Return the rounds of a call such as "df.sscor.test(numeric_only=True, {})"."""
    history, options = [], options or {}
    for _ in range(1 + rounds):
        arguments = ", ".join(f"{name}={value}" for name, value in options.items())
        with warnings.catch_warnings(record=True, action="always") as caught:
            result = eval(call.format(arguments), {"df": obj, "ds": obj, "pd": pd})
        text = "\n".join(str(each.message) for each in caught if each.category in KINDS)
        history.append(Round(options, result, text))
        options = pasted(options, text, only_sorted)
        if options == history[-1].options:
            break
    return history
