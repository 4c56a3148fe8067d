"""What the variables themselves say of the rows: an id, a trait such as species, or a clock."""

import dataclasses

import numpy as np

from ..._base.arrays import Array, Ints
from ..._input.row_labels import FEW_LEVELS, count_levels, is_clock
from ..data import Key, LabelInfo

# So many variables are looked at. Ids and times come early in a table.
_VARIABLES = 64
# So many rows tell whole numbers from measurements, before a whole column is read.
_HEAD = 12


def _whole_numbers(values: Array) -> Ints:
    """Return the variables that hold nothing but integers."""
    head = values[:, :_HEAD]
    candidates = np.flatnonzero((head == np.rint(head)).all(axis=1))
    return np.array([i for i in candidates if not (np.nan_to_num(values[i]) % 1).any()], np.int64)


def _in_runs(ids: Array, n_levels: int) -> float:
    """Return the levels for each run of equal values, or 0 unless the column stays in runs."""
    n_runs = 1 + np.count_nonzero(ids[1:] != ids[:-1])
    each_once = n_levels >= 0.9 * n_runs and n_runs <= 0.75 * len(ids)
    long_runs = n_levels >= n_runs / 4 and n_runs <= len(ids) / 2
    return float(n_levels / n_runs) if each_once or long_runs else 0.0


def _comes_round(ids: Array, n_levels: int) -> bool:
    """Say whether a column counts up again and again, as ids do in a panel sorted by time."""
    return bool(n_levels <= 0.6 * len(ids) and (np.diff(ids) > 0).mean() > 0.8)


def _keys(columns: list[Key], counts: list[int]) -> list[Key]:
    """Choose the id of the subjects, and of a panel that is sorted by time also the time."""
    runs = [_in_runs(key.values, count) for key, count in zip(columns, counts, strict=True)]
    described = list(zip(columns, counts, runs, strict=True))
    periods = [(key, count) for key, count, run in described if run and key.timed]
    subjects = [each for each in described if each[1] >= FEW_LEVELS and not each[0].timed]
    if in_runs := [(run, key) for key, _, run in subjects if run]:
        return [max(in_runs, key=lambda each: each[0])[1]]
    cyclic = [key for key, count, _ in subjects if periods and _comes_round(key.values, count)]
    return cyclic[:1] + [key for key, count in periods if count >= FEW_LEVELS][:1]


def _counts_the_calendar(columns: list[Key], n_rows: int) -> bool:
    """Say whether columns such as a year and a month tell each row from the others, in order."""
    parts = [key.values for key in columns if key.timed]
    if len(parts) < 2:
        return False
    is_sorted = any((np.diff(part) >= 0).all() for part in parts)
    return is_sorted and np.unique(parts, axis=1).shape[1] == n_rows


def with_variables(info: LabelInfo, values: Array) -> LabelInfo:
    """Add what the first variables say, where the rows are not labelled by time."""
    if not info.names_variables or info.layout not in ("order", "panel") or values.shape[1] < 4:
        return info
    values = values[:_VARIABLES]
    labels = info.x_labels
    columns = [
        Key.of(labels[i], values[i])._replace(is_variable=True) for i in _whole_numbers(values)
    ]
    counts = [count_levels(key.values) for key in columns]
    traits = [key for key, count in zip(columns, counts, strict=True) if 1 < count < FEW_LEVELS]
    rising = np.flatnonzero((np.diff(values[:, :_HEAD]) > 0).all(axis=1))
    has_clock = any(is_clock(labels[i], values[i]) for i in rising)
    timed = info.timed or has_clock or _counts_the_calendar(columns, values.shape[1])
    keys = [] if timed and info.layout == "order" else _keys(columns, counts)
    return dataclasses.replace(
        info, timed=timed, row_keys=[*info.row_keys, *keys], traits=[*info.traits, *traits]
    )
