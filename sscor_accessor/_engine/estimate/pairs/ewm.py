"""Two rules of pandas' ``ewm`` that concern all rows so far, and not one window's."""

import numpy as np

from ...._base.constants import MIN_ROWS
from ..task import Task

# Number of flags for complete rows that are in memory at once.
_PIECE = 2**19


def follow_pandas(task: Task, min_periods: int, is_joint: bool) -> None:
    """Hold each estimate while its pair has no new row, and blank it before ``min_periods``.

    Without new rows, old ones would leave the window, and the estimate would drift. A joint
    estimate holds while no variable has a new row.
    """
    rows = task.rows
    present = np.isfinite(task.variables.values)
    if min_periods == MIN_ROWS and present.all():
        return
    windows = np.arange(len(rows.stops))
    # The window that ends after each row, or -1 if step= has left it out.
    ending_at = np.full(rows.length + 1, -1)
    ending_at[rows.stops] = windows
    step = max(1, _PIECE // rows.length)
    for first in range(0, len(task.pairs), step):
        pairs = task.pairs.listed(slice(first, min(first + step, len(task.pairs))))
        complete = np.pad(present[pairs.left] & present[pairs.right], ((0, 0), (1, 0)))
        seen = complete.cumsum(axis=1)
        early = (seen[:, rows.stops] - seen[:, rows.origins] < min_periods).T

        # A window takes the estimate of the one that ends at the pair's last complete row.
        fresh = np.append(False, present.any(axis=0))[None] if is_joint else complete
        last_stop = np.maximum.accumulate(fresh * np.arange(rows.length + 1), axis=1)[:, rows.stops]
        held = ending_at[last_stop]
        held = np.where((last_stop > rows.origins) & (held >= 0), held, windows).T

        for name, cells in task.out.cells.items():
            values = np.take_along_axis(cells[:, pairs.places[0]], held, axis=0)
            if name not in (task.measure.count, task.measure.effective_count):
                values[early] = np.nan
            for places in pairs.places:
                cells[:, places] = values
