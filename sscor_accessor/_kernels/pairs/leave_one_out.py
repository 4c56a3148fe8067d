"""The row whose removal moves Pearson's correlation most."""

import math
from typing import Any, NamedTuple

from ..._base.arrays import Floats, Ints
from ..compiler.jit import helper, inlined, kernel
from ..compiler.simd import WIDTH, fill, if_above, lane_numbers, largest, load, total


class Pearson(NamedTuple):
    """A pair's complete rows: their number and means, and their sums of centred products.

    The sums are in units of each variable's range, so that they cannot overflow. A factor is the
    inverse of that range.
    """

    n: float
    x: float
    y: float
    x_factor: float
    y_factor: float
    xx: float
    xy: float
    yy: float


@inlined
def _lanes(x: Floats, y: Floats, i: int) -> tuple[Any, Any, Any]:
    """Return lanes of both variables, and 1 for each complete row, or else 0."""
    a, b = load(x, i), load(y, i)
    return a, b, if_above(len(x) - i, lane_numbers() + a * 0.0 + b * 0.0, 1.0, 0.0)


@inlined
def _raised(most: Any, values: Any, counts: Any) -> Any:
    values = if_above(counts, 0.0, values, -math.inf)
    return if_above(values, most, values, most)


@helper
def _fit(x: Floats, y: Floats) -> Pearson:
    n = sum_x = sum_y = fill(0.0)
    most_x = most_y = minus_least_x = minus_least_y = fill(-math.inf)
    for i in range(0, len(x), WIDTH):
        a, b, counts = _lanes(x, y, i)
        n += counts
        sum_x += if_above(counts, 0.0, a, 0.0)
        sum_y += if_above(counts, 0.0, b, 0.0)
        most_x, minus_least_x = _raised(most_x, a, counts), _raised(minus_least_x, 0.0 - a, counts)
        most_y, minus_least_y = _raised(most_y, b, counts), _raised(minus_least_y, 0.0 - b, counts)
    mean_x, mean_y = total(sum_x) / total(n), total(sum_y) / total(n)
    # A constant has the range 0, so its sums are not finite, and its correlation is NaN.
    x_factor = 1 / (largest(most_x) + largest(minus_least_x))
    y_factor = 1 / (largest(most_y) + largest(minus_least_y))
    xx = xy = yy = fill(0.0)
    for i in range(0, len(x), WIDTH):
        a, b, counts = _lanes(x, y, i)
        dx = if_above(counts, 0.0, (a - mean_x) * x_factor, 0.0)
        dy = if_above(counts, 0.0, (b - mean_y) * y_factor, 0.0)
        xx, xy, yy = xx + dx * dx, xy + dx * dy, yy + dy * dy
    return Pearson(total(n), mean_x, mean_y, x_factor, y_factor, total(xx), total(xy), total(yy))


@inlined
def _correlation(fit: Pearson) -> float:
    return fit.xy / math.sqrt(fit.xx * fit.yy)


@helper
def _without(x: Floats, y: Floats, row: int) -> float:
    """Refit the correlation without a row. ``x`` is changed, and restored."""
    value = x[row]
    x[row] = math.nan
    rho = _correlation(_fit(x, y))
    x[row] = value
    return rho


@helper
def _changes(x: Floats, y: Floats, fit: Pearson, changes: Floats) -> None:
    """Write how far each row's removal moves the correlation, by the closed form.

    A row that holds over half of a sum of squares would cancel its digits, and gets infinity.
    """
    n, mean_x, mean_y, x_factor, y_factor, xx, xy, yy = fit
    rho = _correlation(fit)
    share = n / (n - 1)
    for i in range(len(x)):
        dx, dy = (x[i] - mean_x) * x_factor, (y[i] - mean_y) * y_factor
        rest_xx, rest_yy = xx - share * dx * dx, yy - share * dy * dy
        change = abs((xy - share * dx * dy) / math.sqrt(rest_xx * rest_yy) - rho)
        cancels = (rest_xx < xx / 2) | (rest_yy < yy / 2)
        changes[i] = math.inf + (dx + dy) * 0.0 if cancels else change  # a missing value stays NaN


@kernel
def most_influential(
    values: Floats, left: Ints, right: Ints, changes: Floats, rows: Ints, without: Floats
) -> None:
    """Write each pair's row and its correlation without it. If there is none, write nothing."""
    for p in range(len(left)):
        x, y = values[left[p]], values[right[p]]
        fit = _fit(x, y)
        if math.isnan(_correlation(fit)):
            continue
        _changes(x, y, fit, changes)
        most = -1.0
        for i in range(len(x)):
            change = changes[i]
            if change == math.inf:
                rest = _without(x, y, i)
                # If a variable is constant without the row, the row makes the whole correlation.
                change = abs(_correlation(fit) - (0.0 if math.isnan(rest) else rest))
            if change > most:
                most = change
                rows[p] = i
        if most >= 0:
            without[p] = _without(x, y, rows[p])
