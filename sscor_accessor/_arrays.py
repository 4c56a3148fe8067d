"""The host of plain arrays: it reads them, and pairs their rows by position."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._base.arrays import Floats
from ._base.errors import InputError
from ._base.settings import refuse_if_too_large
from ._engine import engine
from ._engine.data import LabelInfo, Pairs, Problem, RowRanges, Variables
from ._input.known import checked
from ._input.numbers import magnitude, to_floats
from ._input.unreadable import UnreadableError, explained


def read(x: Any, name: str, centre: Any = None) -> Floats:
    """Read series along the last axis."""
    x = magnitude(x)
    missing = np.ma.getmaskarray(x) if np.ma.isMaskedArray(x) else None
    try:
        values = to_floats(np.asarray(x), centre, missing)
    except UnreadableError as error:
        raise InputError(explained([(name, error)])) from None
    return values if missing is None else np.where(missing, np.nan, values)


def series_of(x: ArrayLike, name: str) -> Any:
    """Return an array's columns as rows."""
    array = np.asanyarray(magnitude(x))
    if array.ndim not in (1, 2):
        raise InputError(f"{name} must have one or two dimensions, not {array.ndim}.")
    return array[None] if array.ndim == 1 else array.T


def variables_of(arrays: dict[str, Any], request: engine.Request) -> list[Variables]:
    """Read variables, with known scales and centres by position through all the arrays."""
    count = sum(map(len, arrays.values()))

    def known(option: str, values: Any) -> Any:
        if values is None:
            return None
        if np.shape(values) != (count,) and (np.ndim(values) or option == "scale"):
            raise ValueError(f"The known {option} needs a sequence of {count} numbers: {values!r}")
        numbers = np.broadcast_to(np.asarray(values, object), count)
        each = [checked(option, value, f"variable {i}") for i, value in enumerate(numbers)]
        return np.array(each, object)

    scales = known("scale", request.reading.known_scales)
    centres = known("location", request.reading.known_centres)
    result = []
    first = 0
    for name, array in arrays.items():
        columns = slice(first, first + len(array))
        first = first + len(array)
        values = read(array, name, None if centres is None else centres[columns, None])
        result.append(Variables(values, None if scales is None else scales[columns].astype(float)))
    return result


def estimates(
    x: ArrayLike, y: ArrayLike | None, request: engine.Request, labels: Sequence[object] = ()
) -> Floats:
    """Return the estimates for the columns of x with those of y, or with each other."""
    request = request if y is None else request.between_sets()
    arrays = {"x": series_of(x, "x")} | ({} if y is None else {"y": series_of(y, "y")})
    p, n = arrays["x"].shape
    if y is None and np.ndim(x) == 1:
        too = "y too, or " * (not request.verb.in_units)
        raise InputError(f"x is a single variable. Pass {too}a two-dimensional x.")
    q, m = arrays.get("y", arrays["x"]).shape
    if m != n:
        raise InputError(f"x has {n} rows and y has {m}. They must have the same number.")
    refuse_if_too_large(p * q, working=engine.working_numbers(request, p))
    first, *second = variables_of(arrays, request)
    pairs = Pairs.between(p, q) if second else Pairs.among(p)
    problem = Problem(first, second[0] if second else None, pairs, RowRanges.whole(n))
    labels = labels or [f"variable {i}" for i in range(p + q)]
    return engine.run(problem, request, LabelInfo(labels[:p], labels[p:]))["rho"].reshape(p, q)
