"""Running the engine on labelled variables."""

from __future__ import annotations

import dataclasses

import numpy as np

from .._base.arrays import Array, Flags, Ints
from .._base.errors import warn_of_ties
from .._base.settings import refuse_if_too_large
from .._engine import inference
from .._engine.multiplicity import adjust, adjust_mirrored
from .._engine.problem import Pairs, Problem, Rows
from .._engine.solve import solve
from .._input.request import Request
from .alignment import align
from .variables import Index, Variables


@dataclasses.dataclass(frozen=True)
class Selection:
    """What a view supplies: row ranges, and a label for each unless there is just the one."""

    parts: list[Rows]
    keys: Index | None = None
    lags: Ints | None = None

    @property
    def count(self) -> int:
        """The number of ranges."""
        return sum(len(rows.starts) for rows in self.parts)


@dataclasses.dataclass(frozen=True)
class Cells:
    """Fields, each range by pair, and the labels that go with them."""

    fields: dict[str, Array]
    pairs: Pairs
    x: Variables
    y: Variables
    keys: Index | None


def report_ties(ties: Flags, *variables: Variables | None) -> None:
    """Warn about the flagged series, which count through the given variables."""
    if ties.any():
        labels = [label for each in variables if each is not None for label in each.labels]
        warn_of_ties(*([labels[i] for i in np.flatnonzero(kind)] for kind in ties))


def _choose_pairs(
    x: Variables, y: Variables | None, ranges: int, request: Request, matched: bool
) -> Pairs:
    p, q = len(x.labels), len((y or x).labels)
    per_cell = (1 if request.verb == "compare" else ranges) * len(request.fields)
    if matched:
        left, right = align(x.labels, (y or x).labels, "inner", "column").positions()
        refuse_if_too_large(per_cell * len(left))
        return Pairs(left, right, (p, q))
    whole = y is not None or request.verb == "corr" or request.pairs == "all"
    refuse_if_too_large(per_cell * (p * q if whole else p * (p - 1) // 2))
    return Pairs.among(p, diagonal=whole) if y is None else Pairs.between(p, q)


def compute(
    x: Variables, y: Variables | None, selection: Selection, request: Request, matched: bool = False
) -> Cells:
    """Fit all pairs, or the ``matched`` columns only, and derive the verb's fields."""
    with_itself = y is None
    if selection.lags is not None:
        y = y or x
    request.require_whole_matrix(y is None and not matched)
    pairs = _choose_pairs(x, y, selection.count, request, matched)
    count = len(x.labels) + (len(y.labels) if y else 0)
    sets = None if matched else np.arange(count)[None]
    problem = Problem(x.series, y.series if y else None, pairs.left, pairs.right, sets)
    fits = solve(problem, selection.parts, request)
    report_ties(fits.ties, x, y)
    fields, keys = inference.fields(fits.cells, request), selection.keys
    if request.verb == "compare":
        fields, keys = {name: values[None] for name, values in fields.items()}, None

    square = with_itself and (request.pairs == "all" or selection.lags is not None)
    if square and request.verb != "corr":
        flat = (len(fields["n"]), pairs.shape[0] ** 2)
        fields = {name: pairs.table(values).reshape(flat) for name, values in fields.items()}
        pairs = Pairs.between(*pairs.shape)
    if request.p_adjust and square:
        tables = adjust_mirrored(pairs.table(fields["p_value"]), request.p_adjust, selection.lags)
        fields["p_adjusted"] = tables.reshape(fields["p_value"].shape)
    elif request.p_adjust:
        fields["p_adjusted"] = adjust(fields["p_value"], request.p_adjust)
    return Cells({name: fields[name] for name in request.fields}, pairs, x, y or x, keys)
