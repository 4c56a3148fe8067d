"""A call's warning: a line for each cause, and then one remedy that the call would accept."""

from typing import Any, NamedTuple

from ..._base.calls import one_call, warn
from ..._base.errors import AssumptionWarning, TiedDataWarning, quoted
from ..request import Request


class Note(NamedTuple):
    """A cause, and its remedy: ``options`` to pass, or ``words`` if the data itself must change.

    None leaves an option out. A list holds arguments as they are written.
    """

    text: str
    options: dict[str, Any] | None = None
    words: str = ""
    category: type[Warning] = AssumptionWarning


def written(options: dict[str, Any]) -> str:
    """Write options as the arguments of a call."""

    def argument(value: Any) -> str:
        if not isinstance(value, list):
            return quoted(value)
        return value[0] if len(value) == 1 else f"[{', '.join(value)}]"

    return ", ".join(f"{name}={argument(value)}" for name, value in options.items())


class Advice:
    """The notes of one call. Where remedies exclude each other, the earlier one wins."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.notes = list[Note]()
        self.options = dict[str, Any]()

    def add(self, note: Note) -> None:
        """Keep the note's options, unless the call has them already or would refuse them."""
        given = self.request.written
        new = {k: v for k, v in (note.options or {}).items() if v != given.get(k)}
        if new and self.request.accepts(new | self.options):
            self.options |= {k: v for k, v in new.items() if k not in self.options}
        elif note.options or not note.words:
            note = note._replace(text=f"{note.text} No option helps.", words="")
        self.notes.append(note)

    def __call__(self) -> None:
        """Write the lines. The options stand once, at the end of the last warning."""
        for note in self.notes:
            warn(f"{note.text} {note.words}".strip(), note.category)
        only_ties = all(note.category is TiedDataWarning for note in self.notes)
        last = TiedDataWarning if only_ties else AssumptionWarning
        if dropped := [f"{name}=" for name, value in self.options.items() if value is None]:
            warn(f"Leave out {' and '.join(dropped)}.", last)
        if passed := {name: value for name, value in self.options.items() if value is not None}:
            warn(f"Pass {written(passed)}.", last)


def advise(request: Request, note: Note, unless: tuple[str, ...] = ()) -> None:
    """Add a note to the call's warning, ``unless`` one of some options is advised already."""
    with one_call(bar=False) as call:
        if not isinstance(call.advice, Advice):
            call.advice = Advice(request)
        if not any(call.advice.options.get(name) for name in unless):
            call.advice.add(note)
