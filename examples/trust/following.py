"""A user who pastes each warning's advice into the call, until it no longer warns."""

import json
import re
import warnings
from typing import NamedTuple

import sscor_accessor

KINDS = sscor_accessor.AssumptionWarning, sscor_accessor.TiedDataWarning
HOPELESS = "No option helps"


class Round(NamedTuple):
    """One call: its options as text, its result, and all that it warned of."""

    options: dict
    result: object
    text: str


def pasted(options, text, only_sorted):
    """Return the options after the advice. Each is the text of an argument.

    The advice is evaluated where no name is defined, so it cannot lean on what the data is called.
    """
    dropped = "".join(re.findall(r"Leave out ([^.]*)", text))
    options = {name: value for name, value in options.items() if f"{name}=" not in dropped}
    for line in re.findall(r"(?:^|\n|\. )Pass (.*)\.$", text):
        passed = eval(f"dict({line})", {})
        assert "..." not in line
        options |= {name: json.dumps(value) for name, value in passed.items()}
    if 'dependence="iid"' in text:  # the user is asked, and knows whether the rows run in time
        options["dependence"] = '"iid"' if only_sorted or "sorted by" in text else '"serial"'
        if options["dependence"] == '"serial"':
            options = {k: v for k, v in options.items() if f"in place of {k}=" not in text}
    return options


def follow(obj, call, options=None, only_sorted=False, rounds=2):
    """Return the rounds of a call such as "df.sscor.test(numeric_only=True, {})"."""
    history, options = [], options or {}
    for _ in range(1 + rounds):
        arguments = ", ".join(f"{name}={value}" for name, value in options.items())
        with warnings.catch_warnings(record=True, action="always") as caught:
            result = eval(call.format(arguments), {"df": obj, "ds": obj})
        text = "\n".join(str(each.message) for each in caught if each.category in KINDS)
        history.append(Round(options, result, text))
        options = pasted(options, text, only_sorted)
        if options == history[-1].options:
            break
    return history
