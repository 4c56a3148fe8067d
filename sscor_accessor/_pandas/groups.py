"""The grouped view."""

from __future__ import annotations

from typing import Any

import pandas as pd

from .._base.helptext import with_options
from .._engine.inference import check_samples
from .._input.request import (
    Adjustment,
    Alternative,
    Dependence,
    Location,
    Margins,
    Request,
    Scale,
    WhichPairs,
)
from . import results
from .alignment import Aligned
from .bounds import Closed, Window, WindowSize
from .cells import Selection
from .grouping import Grouping, without_columns
from .variables import Data, Variables
from .verbs import Verbs
from .windows import Rolling


class GroupBy(Verbs):
    """Groups of rows. Results have the group keys in front."""

    _join = "left"

    def __init__(self, obj: Data, grouping: Grouping) -> None:
        super().__init__(obj)
        self._grouping = grouping

    def _details(self) -> dict[str, Any]:
        names = [name for name in self._grouping.keys.names if name is not None]
        return {"by": names or None, "groups": len(self._grouping.keys)}

    def _without_keys(self, obj: Data) -> Data:
        return without_columns(obj, self._grouping.key_columns)

    def _select(self, rows: Aligned, other: Variables) -> Selection:
        return Selection([self._grouping.rows(rows)[0]], self._grouping.keys)

    @with_options
    def compare(
        self,
        other: Data | None = None,
        *,
        scale: Scale = "qn",
        location: Location = "spatial_median",
        margins: Margins = "raw",
        min_periods: int | None = None,
        numeric_only: bool = False,
        alternative: Alternative = "two-sided",
        dependence: Dependence = "iid",
        pairs: WhichPairs = "unique",
        p_adjust: Adjustment | None = None,
    ) -> pd.DataFrame:
        """Test whether each pair has the same correlation in all groups.

        A group without an estimate takes no part, and lowers ``dof``.

        Parameters
        ----------
        other : DataFrame or Series, optional
            As in ``corr``.

        Returns
        -------
        DataFrame
            A row for each pair: ``statistic`` (chi-squared), ``dof``, ``p_value`` and total ``n``.

        Examples
        --------
        >>> df.sscor.groupby(df.index.month).compare()["dof"].tolist()
        [3, 3, 3]
        """
        request = Request.of("compare", locals())
        check_samples(len(self._grouping.keys), request)
        return results.table(self._compute(other, request), request)

    def rolling(
        self,
        window: WindowSize,
        min_periods: int | None = None,
        center: bool = False,
        on: Any = None,
        closed: Closed | None = None,
        step: int | None = None,
    ) -> Rolling:
        """Roll within each group. The arguments are those of the accessor's ``rolling``.

        Examples
        --------
        >>> df.sscor.groupby(df.index.month).rolling(20).ci().index.nlevels
        4
        """
        spec = Window.rolling(window, min_periods, center, on, closed, step)
        return Rolling(self._obj, spec, self._grouping)
