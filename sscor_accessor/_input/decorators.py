"""Decorators of public functions: they check keywords, gather warnings and complete docstrings."""

import functools
import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar, cast

from .._base.calls import one_call
from .._base.errors import listed, quoted
from . import helptext
from .options import CHOICES

F = TypeVar("F", bound=Callable[..., Any])

_SECTIONS = ("Parameters", "Returns", "Warns", "Notes", "References", "Examples")


def _entry(option: inspect.Parameter, data: str) -> str:
    kind, meaning = inspect.cleandoc(helptext.OPTIONS[option.name]).split("\n", 1)
    choices = ", ".join(map(quoted, CHOICES.get(option.name, ())))
    kind = kind.format(choices=f"{{{choices}}}", data=data)
    default = "" if kind.endswith("optional") else f", default {quoted(option.default)}"
    return f"{option.name} : {kind}{default}\n{textwrap.indent(meaning, '    ')}"


def _document(function: Callable[..., Any], shared: dict[str, str]) -> None:
    """Add the options, the examples' data, and the ``shared`` sections that the docstring lacks."""
    head, *parts = re.split(r"\n\n(\w+)\n-+\n", inspect.cleandoc(function.__doc__ or ""))
    sections = shared | dict(zip(parts[::2], parts[1::2], strict=True))
    described = sections.get("Parameters", "")
    data = "DataArray or Dataset" if "xarray" in function.__module__ else "DataFrame or Series"
    entries = [
        _entry(option, data)
        for name, option in inspect.signature(function).parameters.items()
        if name in helptext.OPTIONS and not re.search(rf"^{name} : ", described, re.MULTILINE)
    ]
    sections["Parameters"] = "\n".join([described, *entries]).strip()
    if re.search(r"\b(df|grid)\b", examples := sections.get("Examples", "")):
        sections["Examples"] = helptext.SETUP + helptext.GRID * ("grid" in examples) + examples
    titled = [f"{k}\n{'-' * len(k)}\n{sections[k]}" for k in _SECTIONS if sections.get(k)]
    function.__doc__ = "\n\n".join([head, *titled])


def _refusing_unknown(function: F, options: list[str] | None, advice: str = "") -> F:
    """Refuse any keyword but the ``options``, in words that name no private class."""

    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        if options and (unknown := [name for name in keywords if name not in options]):
            raise TypeError(
                f"{function.__name__}() has no option {listed(unknown)}. Leave it out. It takes "
                f"{listed(options)}. {advice}".strip()
            )
        return function(*arguments, **keywords)

    function.__qualname__ = function.__name__  # Python's own errors of arguments quote this
    return cast(F, call)


def _as_one_call(function: F) -> F:
    """Gather the function's warnings and progress."""

    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        with one_call():
            return function(*arguments, **keywords)

    return cast(F, call)


def _keywords(function: Callable[..., Any]) -> list[str]:
    parameters = inspect.signature(function).parameters.values()
    named = [p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    return [p.name for p in named if p.name != "self"]


def view(function: F) -> F:
    """Make a method public that returns a view."""
    names_dimensions = inspect.getfullargspec(function).varkw is not None
    return _refusing_unknown(function, None if names_dimensions else _keywords(function))


def defaults(function: Callable[..., Any]) -> dict[str, Any]:
    """Return a verb's options with their default values."""
    parameters = inspect.signature(function).parameters.values()
    return {p.name: p.default for p in parameters if p.kind == p.KEYWORD_ONLY}


def verb(function: F) -> F:
    """Make a verb public."""
    name = function.__name__.removesuffix("with")
    fields, notes = inspect.cleandoc(helptext.VERBS[name]).split("\n\n")
    kind = function.__annotations__["return"].rpartition(".")[2]
    shared = {"Returns": f"{kind}\n{textwrap.indent(fields, '    ')}", "Notes": notes}
    shared |= {"Warns": helptext.WARNS * (name != "diagnose"), "References": helptext.REFERENCES}
    _document(function, shared)
    return _as_one_call(_refusing_unknown(function, _keywords(function)))


def plot(options_of: Callable[..., Any] | None = None) -> Callable[[F], F]:
    """Make a plot public. It takes its own keywords, and the options of a verb."""

    def decorate(function: F) -> F:
        options = [*_keywords(function), *defaults(options_of or function)]
        _document(function, {"Returns": "matplotlib.axes.Axes"})
        advice = "To change other details, use the Axes that it returns."
        return _as_one_call(_refusing_unknown(function, options, advice))

    return decorate
