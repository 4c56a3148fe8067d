"""What the accessors and their views share: an object, steps, and a choice of columns."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Hashable, Sequence
from typing import Any

import pandas as pd

from .._base.calls import warn
from .._base.errors import InputError, listed
from .._base.views import BaseView, Step
from .._engine import engine
from .._engine.selection import Selection, Split
from .._engine.sequence import compute
from .._input.numbers import numeric_columns
from .._input.regressors import TimeCounter, is_by_label, regressors
from .._input.row_data import flat
from .._input.times import stamps_of
from .._input.validation import Argument, validate
from .alignment import Aligned, Join, align
from .compute import PandasHost, Result
from .row_data import PandasLookup, weights_arguments
from .samples import PairedGroups
from .steps import Lags, Windows
from .variables import Columns, Data, read, require_labelled


def _without(obj: Data, labels: list[Hashable]) -> Data:
    if isinstance(obj, pd.DataFrame) and (present := [k for k in labels if k in obj.columns]):
        return obj.drop(columns=present)
    return obj


class View(BaseView[Data]):
    """A view of a frame or a Series."""

    #: The columns that ``view[...]`` has chosen.
    _chosen: Data | None = None

    def __repr__(self) -> str:
        return self._describe(self._variables(), self._variables().shape)

    def _levels_before(self, kind: type[Step]) -> int:
        """Count the index levels that come before those of a step."""
        earlier = itertools.takewhile(lambda step: not isinstance(step, kind), self._steps)
        return sum(s.labels.nlevels if isinstance(s, Split) else 1 for s in earlier)

    def _variables(self) -> Data:
        """Return the variables."""
        return _without(self._obj, self._keys()) if self._chosen is None else self._chosen

    def _sides(self, other: Data | None, request: engine.Request) -> tuple[Data, Data | None]:
        """Return the variables of this object, and those of ``other``."""
        reading = request.reading
        lookup = PandasLookup([self._obj], other)
        labels = lookup.labels_in(reading.weights, reading.cluster_by, reading.covar)
        variables = _without(self._variables(), labels)
        if variables.ndim == 2 and self._variables().shape[1] and not variables.shape[1]:
            warn(f"No variable is left, because options name {listed(labels)}. Name fewer columns.")
        if other is not None:
            require_labelled(other, "other")
            other = _without(other, self._keys() + labels)
        if reading.numeric_only:
            variables = numeric_columns(variables)
            other = None if other is None else numeric_columns(other)
        return variables, other

    def _read(
        self,
        other: Data | None,
        request: engine.Request,
        matched: bool = False,
        samples: Sequence[Data] = (),
    ) -> tuple[Columns, Columns | None]:
        """Validate the arguments, any further ``samples`` too. Read this object and ``other``."""
        variables, partner = self._sides(other, request)
        if matched and isinstance(variables, pd.DataFrame) and isinstance(partner, pd.DataFrame):
            # A column that is never paired may hold anything.
            left, right = align(
                variables.columns, partner.columns, "inner", "column"
            ).rows.positions()
            variables = variables.iloc[:, sorted(set(left))]
            partner = partner.iloc[:, sorted(set(right))]
        arguments = [Argument("self", variables)]
        arguments += [] if partner is None else [Argument("other", partner)]
        arguments += [Argument("a sample", View(s)._sides(None, request)[0]) for s in samples]
        arguments += weights_arguments([self._obj, *samples], other, request.reading)
        validate(arguments, request.reading)
        x = read(variables, request.reading)
        return x, None if partner is None else read(partner, request.reading, "other")

    def _regress(self, other: Any, request: engine.Request) -> Result:
        """Compute the slopes on ``other``, which may be a label or an index, and may hold times."""
        view = copy.copy(self)
        if other is not None and is_by_label(other):
            lookup = PandasLookup([self._obj])
            view._chosen = _without(self._variables(), lookup.labels_in(other))
            found = regressors(other, lookup)
            columns = [pd.Series(flat(each.column), name=each.name) for each in found]
            other = pd.concat(columns, axis=1).set_axis(self._obj.index)
            other = other.iloc[:, 0] if len(columns) == 1 else other
        require_labelled(other, "other")
        counter = TimeCounter(request.inference.per, request.reading.numeric_only)
        if isinstance(other, pd.Series):
            other = counter.counted(other)
        elif any(dtype.kind not in "biuf" for dtype in other.dtypes):
            other = other.copy(deep=False)
            for at in range(other.shape[1]):
                other.isetitem(at, counter.counted(other.iloc[:, at]).array)
        return view._compute(other, request.with_options(per=counter.finish()))

    def _join(self) -> Join:
        if any(step.needs_own_rows for step in self._steps):
            return "left"
        return "outer" if self._has(Windows) else "inner"

    def _compute(
        self, other: Data | None, request: engine.Request, matched: bool = False
    ) -> Result:
        if request.inference.top and self._steps and not request.verb.lists_rows:
            raise ValueError(
                "top= works on one table. With windows, groups or lags, sort the result instead."
            )
        x, y = self._read(other, request, matched)
        if y is None and x.is_series and not self._has(Lags):
            raise InputError("A Series is one variable. Pass the Series or frame to pair it with.")
        first = self._steps[0] if self._steps else None
        joins_at_each_lag = isinstance(first, Lags) and first.by_time
        if y is None or joins_at_each_lag:
            joined = Aligned(x.index)
        else:
            joined = align(x.index, y.index, self._join())
        stamps = stamps_of(joined.index) if request.verb.infers else None
        selection = Selection(joined.rows.stamped(stamps))
        steps = (*self._steps, PairedGroups()) if request.inference.paired else self._steps
        host = PandasHost(x, y, selection, request, [self._obj], other, steps, matched, joined)
        return compute(host, request)
