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

_SECTIONS = ("Parameters", "Returns", "Warns", "See Also", "Notes", "References", "Examples")


def _entry(option: inspect.Parameter, traits: set[str]) -> str:
    """Describe an option of a function. The ``traits`` are those of ``helptext.FURTHER``."""
    kind, meaning = inspect.cleandoc(helptext.OPTIONS[option.name]).split("\n", 1)
    choices = CHOICES.get(option.name, ())
    if "xarray" not in traits:
        choices = tuple(each for each in choices if each != "spatial")
    data = "DataArray or Dataset" if "xarray" in traits else "DataFrame or Series"
    kind = kind.format(choices=f"{{{', '.join(map(quoted, choices))}}}", data=data)
    default = "" if kind.endswith("optional") else f", default {quoted(option.default)}"
    further = [
        sentence
        for (name, trait), sentence in helptext.FURTHER.items()
        if name == option.name and trait in traits
    ]
    meaning = textwrap.fill(" ".join([meaning, *further]), 88, break_on_hyphens=False)
    return f"{option.name} : {kind}{default}\n{textwrap.indent(meaning, '    ')}"


def _document(function: Callable[..., Any], shared: dict[str, str]) -> None:
    """Add the options, the examples' data, and the ``shared`` sections that the docstring lacks."""
    head, *parts = re.split(r"\n\n(\w+)\n-+\n", inspect.cleandoc(function.__doc__ or ""))
    sections = shared | dict(zip(parts[::2], parts[1::2], strict=True))
    described = sections.get("Parameters", "")
    options = inspect.signature(function).parameters
    traits = {function.__name__, *options}
    if "xarray" in function.__module__:
        traits.add("xarray")
    entries = [
        _entry(option, traits)
        for name, option in options.items()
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
    if name != "diagnose":
        shared["Warns"] = helptext.WARNS
    if function.__module__ != "sscor_accessor.stats":
        _, related = helptext.SEE_ALSO[name]
        shared["See Also"] = "\n".join(f"{k} : {helptext.SEE_ALSO[k][0]}" for k in related)
    if name in helptext.FROM_THE_PAPER:
        shared["References"] = helptext.REFERENCES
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
