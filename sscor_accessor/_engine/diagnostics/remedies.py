"""A call's warning: a line for each cause, and then one remedy that the call would accept."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from ..._base.calls import Call, one_call, warn
from ..._base.errors import AssumptionWarning, TiedDataWarning, literal
from ..._input.spellings import UNNAMED
from ..request import Request


class Note(NamedTuple):
    """A cause and its remedy.

    The ``options`` go into the last line, which is safe to paste. They never drop a variable,
    never change the question, and never make the estimate less robust. None leaves an option out.
    Any other remedy is in ``words``, which say what the option would change or cost.
    """

    text: str
    options: dict[str, Any] | None = None
    words: str = ""
    category: type[Warning] = AssumptionWarning
    #: The note is dropped if an earlier one has advised any of these options.
    unless: tuple[str, ...] = ()
    #: The last line leaves these options out, whichever note advises them, as they would do harm.
    forbids: tuple[str, ...] = ()


def written(options: dict[str, Any]) -> str:
    """Write options as the arguments of a call."""
    return ", ".join(f"{name}={literal(value)}" for name, value in options.items())


def _is_literal(value: object) -> bool:
    """Say whether a value runs as it is written, whatever names the user has."""
    if isinstance(value, list | tuple):
        return all(map(_is_literal, value))
    return isinstance(value, str | int | float | np.number | None)


def _in_words(options: dict[str, Any]) -> str:
    """Say what to pass where the call's own data must stay among the labels."""
    sentences = []
    for name, value in options.items():
        if value is None:
            sentences.append(f"Do without {name}=.")
        elif _is_literal(value):
            sentences.append(f"Use {written({name: value})}.")
        elif labels := list(filter(_is_literal, value)):
            sentences.append(f"In {name}=, list {literal(labels)} beside your data.")
    return " ".join(sentences)


class Advice:
    """The notes of one call. Where remedies exclude each other, the earlier one wins."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.notes = list[Note]()
        self.options = dict[str, Any]()

    def add(self, note: Note) -> None:
        """Keep the note's options, unless the call has them already or would refuse them."""
        new = {k: v for k, v in (note.options or {}).items() if not self.request.has(k, v)}
        # A note's covariates build on those advised before, so there the later one wins.
        earlier = {k: v for k, v in self.options.items() if k != "covar" or k not in new}
        if not (new and self.request.accepts(new | earlier)):
            if not note.words:
                note = note._replace(text=f"{note.text} No option helps.")
        elif _is_literal(list(new.values())):
            self.options |= {k: v for k, v in new.items() if k not in earlier}
        else:
            note = note._replace(words=f"{note.words} {_in_words(new)}".strip())
        self.notes.append(note)

    def __call__(self) -> None:
        """Write the lines. The options stand once, at the end of the last warning."""
        for note in self.notes:
            warn(f"{note.text} {note.words}".strip(), note.category)
        only_ties = all(note.category is TiedDataWarning for note in self.notes)
        last = TiedDataWarning if only_ties else AssumptionWarning
        forbidden = {name for note in self.notes for name in note.forbids}
        options = {name: value for name, value in self.options.items() if name not in forbidden}
        if dropped := [f"{name}=" for name, value in options.items() if value is None]:
            warn(f"Leave out {' and '.join(dropped)}.", last)
        if passed := {name: value for name, value in options.items() if value is not None}:
            warn(f"Pass {written(passed)}.", last)


def _advice(call: Call, request: Request) -> Advice:
    if not isinstance(call.advice, Advice):
        call.advice = Advice(request)
    return call.advice


def advise(request: Request, note: Note) -> None:
    """Add a note to the call's warning."""
    with one_call(bar=False) as call:
        advice = _advice(call, request)
        words = " ".join(each.words for each in advice.notes)
        if not any(advice.options.get(name) or f"{name}=" in words for name in note.unless):
            advice.add(note)


def advised_covariates(request: Request) -> list[Hashable]:
    """Return the items of ``covar``, as the notes so far would have them."""
    with one_call(bar=False) as call:
        return list(_advice(call, request).options.get("covar") or request.items("covar"))


def reweighted_ranks(request: Request) -> dict[str, Any]:
    """Advise the estimator that suits any data, in place of the options that it has no use for."""
    return {"margins": "ranks", "reweight": True} | dict.fromkeys(request.replaced_by_ranks)


def replacing_covariates(request: Request, new_items: dict[Hashable, Hashable]) -> list[Hashable]:
    """Return the items of ``covar``, with some replaced."""
    return [new_items.get(item, item) for item in advised_covariates(request)]


def use_covariates(purpose: str, request: Request, items: list[Hashable]) -> str:
    """Write a sentence that offers further items of ``covar``, unless the call has them all."""
    present = advised_covariates(request)
    items = [item for item in items if item is UNNAMED or item not in present]
    if not items:
        return ""
    spelled = f"covar={literal(list(dict.fromkeys([*present, *items])))}"
    if UNNAMED in items:
        spelled = "covar= with that data"
    elif UNNAMED in present:
        spelled = f"{literal(items)} in covar=, beside your data"
    elif "covar" not in request.options and not request.verb.in_sequence:  # it is an overview
        spelled = f'test(margins="ranks", reweight=True, numeric_only=True, {spelled})'
    return f"{purpose}, use {spelled}."


def in_place_of(request: Request, *conflicts: str) -> str:
    """Name those of some conflicting options that the call uses."""
    return "".join(f" in place of {name}=" for name in conflicts if request.uses(name))
