"""The steps that a view offers next, and the views. A view's class follows from its last step."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, Literal

import pandas as pd
import xarray as xr

from .._base.errors import InputError, listed
from .._input.decay import Decay
from .._input.decorators import view
from .._input.lags import Lag, check_lags
from .._input.options import check_choice, check_integer
from .._input.windows import Window
from .base import View
from .grouping import Grouping, key_array
from .operands import Data, has
from .steps import Groups, Lags, Windows
from .verbs import ComparingVerbs, Verbs


def _one_dim(
    obj: Data, mapping: Any, keywords: dict[str, Any], example: str
) -> tuple[Hashable, Any]:
    given = {**(mapping or {}), **keywords} if isinstance(mapping, Mapping | None) else {}
    if len(given) != 1:
        raise ValueError(f"Name exactly one dimension, as in {example}.")
    ((dim, value),) = given.items()
    if dim not in obj.dims:
        raise InputError(f"There is no dimension {dim!r}. Choose among {listed(obj.dims)}.")
    return dim, value


class CanRoll(View):
    """A view that windows can follow."""

    @view
    def rolling(
        self,
        dim: Mapping[Any, int] | None = None,
        min_periods: int | None = None,
        center: bool | Mapping[Any, bool] = False,
        *,
        step: int | None = None,
        **window: int,
    ) -> Rolling:
        """Return moving windows along one dimension.

        The result has ``corr``, ``ci``, ``test``, ``slope`` and ``cov``.
        After ``groupby``, each window stays within its group, and the result keeps the dimension.

        Parameters
        ----------
        dim : mapping, optional
            The dimension and the window's length, for a name that is no keyword.
        min_periods : int, optional
            The fewest complete observations that give an estimate; never below 4. The default is
            the window's length.
        center : bool or mapping, default False
            Label each window at its middle rather than its end.
        step : int, optional
            Fit only every ``step``-th window, from the first, as pandas does. The result keeps
            those steps. If no other dimension is named, this is a window along "step".
        **window : int
            The dimension and the window's length, as in ``time=120``.

        Examples
        --------
        >>> grid.sscor.rolling(time=30).corr(grid.isel(x=0)).shape
        (100, 3)
        """
        if not (dim or window) and step is not None:  # forecasts have a dimension of that name
            window = {"step": step}
            step = None
        name, size = _one_dim(self._obj, dim, window, "rolling(time=120)")
        check_integer("The window", size, 1)
        if isinstance(center, Mapping):
            center = center.get(name, False)
        return self._then(Rolling, Windows(name, Window(size, min_periods, center, step=step)))

    @view
    def cumulative(self, dim: Hashable | Iterable[Hashable], min_periods: int = 1) -> Rolling:
        """Return the windows from the first step to each step: pandas' ``expanding``.

        Every window is fitted afresh, so the cost is quadratic in the length of the dimension.

        Parameters
        ----------
        dim : hashable
            The dimension.
        min_periods : int, default 1
            The fewest complete observations that give an estimate; never below 4.

        Examples
        --------
        >>> grid.sscor.cumulative("time").corr(grid.isel(x=0))[-1].round(2).values
        array([1.  , 0.3 , 0.34])
        """
        is_one = pd.api.types.is_hashable(dim) and dim in self._obj.dims
        names = dim if isinstance(dim, Iterable) and not (is_one or isinstance(dim, str)) else [dim]
        name, _ = _one_dim(self._obj, dict.fromkeys(names), {}, 'cumulative("time")')
        return self._then(Rolling, Windows(name, Window(min_periods=min_periods)))

    @view
    def rolling_exp(
        self,
        window: Mapping[Any, float] | None = None,
        window_type: Literal["span", "com", "halflife", "alpha"] = "span",
        **windows: float,
    ) -> Rolling:
        """Return exponentially weighted windows: pandas' ``ewm``.

        Steps with less than 1e-4 of the newest one's weight are left out. While a pair has no new
        observation, its estimate holds.

        Parameters
        ----------
        window : mapping, optional
            The dimension and the decay, for a name that is no keyword.
        window_type : {"span", "com", "halflife", "alpha"}, default "span"
            What the number means, as in ``DataArray.rolling_exp``.
        **windows : float
            The dimension and the decay, as in ``time=20``.

        Examples
        --------
        >>> grid.sscor.rolling_exp(time=20).ci(grid.isel(x=0))["n_eff"][-1].round().values
        array([20., 20., 20.])
        """
        name, value = _one_dim(self._obj, window, windows, "rolling_exp(time=20)")
        check_choice("window_type", window_type, ("span", "com", "halflife", "alpha"))
        if not isinstance(value, Real):
            raise ValueError(f"The {window_type} must be a number of steps, not {value!r}")
        decay: dict[str, Any] = {window_type: value}
        return self._then(Rolling, Windows(name, Decay(**decay)))


class CanLag(View):
    """A view that lags can follow."""

    @view
    def lagged(
        self, dim: Mapping[Any, Lag | Iterable[Lag]] | None = None, **lags: Lag | Iterable[Lag]
    ) -> Lagged:
        """Return lags for auto- and cross-correlation, with the new dimension "lag".

        Lag k pairs this object with ``other.shift(time=k)``: at a positive lag, ``other`` leads.
        Without ``other``, the object is paired with its own shift. After ``groupby``, steps shift
        within each group.

        Parameters
        ----------
        dim : mapping, optional
            The dimension and the lags, for a name that is no keyword.
        **lags : int, str, timedelta or offset, or an iterable of one kind
            The dimension and the lags. Integers count steps, as in ``time=range(-6, 7)``. A span of
            time, as in ``time="7D"``, pairs each step with the one that lies so much earlier.
            Monthly steps pair by their month, whatever their day.

        Examples
        --------
        >>> grid.sscor.lagged(time=range(1, 5)).corr().dims
        ('lag', 'x')
        """
        name, steps = _one_dim(self._obj, dim, lags, "lagged(time=range(-6, 7))")
        return self._then(Lagged, Lags(name, check_lags(steps)))


class CanGroup(View):
    """A view that groups can follow."""

    @view
    def groupby(
        self,
        group: Hashable | xr.DataArray | Sequence[Any] | Mapping[Any, Any] | None = None,
        **groupers: Any,
    ) -> GroupBy:
        """Return groups of observations, with xarray's members, order and dimensions.

        Parameters
        ----------
        group : hashable, DataArray, a list of those, or mapping
            A coordinate's name, a part of a time coordinate such as "time.season", or an array of
            keys. An observation with a missing key is in no group. A mapping is ``groupers``.
        **groupers : xarray.groupers.Grouper
            A Grouper for each name, as in ``time=SeasonGrouper(["DJFM", "JJAS"])``.

        Examples
        --------
        >>> grid.sscor.groupby("time.season").corr(grid.isel(x=0)).dims
        ('season', 'x')
        """
        if (group is None) == (not groupers):
            raise ValueError("Give either the keys to group by, or Groupers by keyword.")
        if isinstance(group, Mapping | None):
            named = dict(group or groupers)
            keys = {name: key_array(self._obj, name) for name in named}
            grouping = Grouping.of(keys, lambda positions: positions.groupby(named))
            return self._then(GroupBy, Groups(grouping, list(named)))
        is_name = pd.api.types.is_hashable(group) and has(self._obj, group)
        given = list(group) if isinstance(group, list | tuple) and not is_name else [group]
        arrays = [key_array(self._obj, key) for key in given]
        keys = {"group" if key.name is None else key.name: key for key in arrays}
        if len(keys) < max(1, len(arrays)):
            raise InputError("Give one or more keys, each with a name of its own.")
        grouping = Grouping.by_value(keys)
        names = [key for key in given if not isinstance(key, xr.DataArray)]
        return self._then(GroupBy, Groups(grouping, names))

    @view
    def resample(
        self,
        indexer: Mapping[Any, Any] | None = None,
        *,
        closed: str | None = None,
        label: str | None = None,
        offset: Any = None,
        origin: Any = "start_day",
        **frequency: Any,
    ) -> GroupBy:
        """Return bins of time as groups, with xarray's bins and labels.

        Parameters
        ----------
        indexer, closed, label, offset, origin
            As in ``DataArray.resample``.
        **frequency : str, timedelta, offset or xarray.groupers.Resampler
            The dimension and its bins, as in ``time="YS"``.

        Examples
        --------
        >>> grid.sscor.resample(time="MS").corr(grid.isel(x=0)).shape
        (4, 3)
        """
        bins = {**(indexer or {}), **frequency}
        if len(bins) != 1:
            raise ValueError('Name exactly one dimension, as in resample(time="YS").')
        options = {"closed": closed, "label": label, "offset": offset, "origin": origin}
        keys = {name: key_array(self._obj, name) for name in bins}
        grouping = Grouping.of(keys, lambda positions: positions.resample(bins, **options))
        return self._then(GroupBy, Groups(grouping, list(bins)))


class Rolling(Verbs):
    """Moving, cumulative or exponential windows. Each is fitted afresh."""


class Lagged(Verbs, CanGroup, CanRoll):
    """Lag k pairs this object with ``other`` shifted by k steps, or with its own shift."""


class GroupBy(ComparingVerbs, CanLag, CanRoll):
    """Groups of observations. Results have a dimension for each key in front."""
