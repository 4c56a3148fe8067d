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


def last_line(text):
    """Return the options of a warning's last line. It is evaluated where no name is defined."""
    lines = re.findall(r"(?:^|\n|\. )Pass (.*)\.$", text)
    return {name: value for line in lines for name, value in eval(f"dict({line})", {}).items()}


def pasted(options, text, answer):
    """Return the options after the advice. Each is the text of an argument.

    With the ``answer`` None, only the last line is pasted. "yes" also takes the option that each
    question offers, and "iid" states that the rows are independent wherever that is offered.
    """
    dropped = "".join(re.findall(r"Leave out ([^.]*)", text))
    options = {name: value for name, value in options.items() if f"{name}=" not in dropped}
    options |= {name: repr(value).replace("'", '"') for name, value in last_line(text).items()}
    if answer == "iid" and 'dependence="iid"' in text:
        options["dependence"] = '"iid"'
    if answer == "yes":
        for name, value in re.findall(r'use (\w+)=("[^"]*"|\[[^\]]*\]|\d+)', text):
            if name == "covar" and name in options:  # two questions may each add a covariate
                items = [eval(each) for each in (options[name], value)]
                merged = [k for each in items for k in (each if isinstance(each, list) else [each])]
                kept = [k for k in dict.fromkeys(merged) if f"C({k})" not in merged]
                value = json.dumps(kept if len(kept) > 1 else kept[0])
            options[name] = value
        options = {k: v for k, v in options.items() if f"in place of {k}=" not in text}
    return options


def follow(obj, call, options=None, answer="yes", rounds=2):
    """Return the rounds of a call such as "df.sscor.test(numeric_only=True, {})"."""
    history, options = [], options or {}
    for _ in range(1 + rounds):
        arguments = ", ".join(f"{name}={value}" for name, value in options.items())
        with warnings.catch_warnings(record=True, action="always") as caught:
            result = eval(call.format(arguments), {"df": obj, "ds": obj})
        text = "\n".join(str(each.message) for each in caught if each.category in KINDS)
        history.append(Round(options, result, text))
        options = pasted(options, text, answer)
        if options == history[-1].options:
            break
    return history
