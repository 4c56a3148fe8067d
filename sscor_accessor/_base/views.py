"""What the views of both hosts share: an object, and the steps that arrange its rows."""

from collections.abc import Hashable, Sequence
from typing import Any, Generic, TypeVar


class Step:
    """One way to arrange rows: groups, lags or windows."""

    #: The columns that the step reads. They are left out of the correlations.
    key_labels: Sequence[Hashable] = ()
    #: In xarray, the dimension along which it works, if there is one.
    dim: Hashable = None
    #: In pandas, rows that only `other` has are dropped first, as they have no key or time stamp.
    needs_own_rows = False
    #: The step takes the rows for a sequence, as lags and windows do.
    follows_order = False
    #: Only windows have this: their default for the option ``min_periods``.
    window_min_periods: int | None = None
    #: The rows of a window weigh less as they age.
    decays = False

    def details(self) -> dict[str, Any]:
        """Return what the repr says of the step."""
        raise NotImplementedError

    def arrange(self, given: Any, seen: Any) -> Any:
        """Return the next ``Selection``. ``seen`` is what the host knows of the data."""
        raise NotImplementedError


Obj = TypeVar("Obj")


class BaseView(Generic[Obj]):
    """The rows of an object, arranged step by step. An accessor is a view without steps."""

    def __init__(self, obj: Obj) -> None:
        self._obj = obj
        self._steps: tuple[Step, ...] = ()

    def _describe(self, obj: Obj, size: object) -> str:
        """Say what the view looks at, how it chooses rows, and what it offers."""
        details = [each for step in self._steps for each in step.details().items()]
        chosen = "".join(f", {name}={value!r}" for name, value in details if value is not None)
        offers = ", ".join(name for name in dir(type(self)) if not name.startswith("_"))
        return f"<sscor {type(self).__name__} of {type(obj).__name__} {size}{chosen}; use {offers}>"

    def _has(self, kind: type[Step]) -> bool:
        return any(isinstance(step, kind) for step in self._steps)

    def _keys(self) -> list[Hashable]:
        return [label for step in self._steps for label in step.key_labels]

    def _then(self, kind: type[Any], step: Step) -> Any:
        """Return a view of the given kind, with one more step."""
        if self._has(type(step)):
            name = type(step).__name__.lower()
            raise ValueError(f"This call already has {name}. Give them all at once.")
        view = kind(self._obj)
        vars(view).update(vars(self), _steps=(*self._steps, step))
        return view
