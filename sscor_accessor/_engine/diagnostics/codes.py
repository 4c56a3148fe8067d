"""Values such as -999, which may be codes for missing."""

import re

import numpy as np

from ..._base.arrays import Floats

# Least counts for a missing-value code: its own repeats, the other values, and their distinct
# levels. The last constant caps the number of variables that are examined.
_CODE_REPEATS = 3
_CODE_OTHERS = 10
_CODE_LEVELS = 3
_MOST_CODED = 64


def as_typed(code: float) -> str:
    """Write a code for missing with all its digits, so that it compares equal."""
    return repr(float(code)).removesuffix(".0")


def _looks_like_a_code(value: float, share: float) -> bool:
    """Say whether a value with this share of the rows may mean missing, as 0, -999.25 or 99 do."""
    digits = f"{value:.6g}"
    if value == 0:  # many zeros are mostly real, as in an amount that is only sometimes paid
        return share < 0.25
    if value < 0:
        return value % 1 == 0 or value in (float(digits), float(np.float32(digits)))
    # netCDF's fill values are huge.
    return value > 1e19 or re.fullmatch(r"9+\d?(\.9+)?|(\d)\2+", f"{value:.7g}") is not None


def _is_code(value: float, others: Floats) -> bool:
    """Say whether a value lies so far outside the others that it is hardly a measurement."""
    if len(others) < _CODE_OTHERS:
        return False
    least, most = others.min(), others.max()
    gap = max(least - value, value - most)
    is_negative_code = value <= -9 and least >= 0
    if not (is_negative_code or gap > 0.3 * (most - least)):
        return False
    ordered = np.sort(others)
    spread = ordered[3 * len(ordered) // 4] - ordered[len(ordered) // 4]
    is_far = gap > (0.5 if is_negative_code else 4) * spread > 0
    return bool(is_far and np.count_nonzero(np.diff(ordered)) >= _CODE_LEVELS)


def missing_codes(values: Floats) -> Floats:
    """Return for each variable a repeated value far outside all its others, or NaN.

    The values are finite or NaN.
    """
    codes = np.full(len(values), np.nan)
    for extreme in (np.fmax, np.fmin) if values.size else ():
        ends = extreme.reduce(values, axis=1)
        repeats = np.count_nonzero(values == ends[:, None], axis=1)
        for i in np.flatnonzero(repeats >= _CODE_REPEATS)[:_MOST_CODED]:
            present = values[i][~np.isnan(values[i])]
            is_plausible = _looks_like_a_code(ends[i], repeats[i] / len(present))
            if is_plausible and _is_code(ends[i], present[present != ends[i]]):
                codes[i] = ends[i]
    return codes
