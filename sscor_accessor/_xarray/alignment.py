"""Choosing the dimensions of the observations, and joining two operands."""

import dataclasses
from collections.abc import Hashable, Iterable, Sequence
from typing import TypeAlias

import xarray as xr

from .._base.calls import advisory
from .._base.errors import InputError, listed
from .._input.lost_rows import check_labels, require_one_calendar
from .operands import Data, Operand, arrays_in, refuse_taken

Dims: TypeAlias = "Hashable | Iterable[Hashable] | None"


def observation_dims(dim: Dims, sides: list[Data], kept: list[Hashable]) -> list[Hashable]:
    """Return the named dimensions, or all but those that are ``kept``."""
    roles = zip(sides, ("self", "other"), strict=False)
    arrays = [array for side, role in roles for array in arrays_in(side, role).values()]
    present = list(dict.fromkeys(d for array in arrays for d in array.dims))
    if dim is None or dim is ...:
        dims = [d for d in present if d not in kept]
    elif isinstance(dim, str) or not isinstance(dim, Iterable):
        dims = [dim]
    else:
        dims = list(dict.fromkeys(dim))
    if absent := [d for d in (*dims, *kept) if d not in present]:
        raise InputError(f"There is no dimension {listed(absent)}. Choose among {listed(present)}.")
    if both := [d for d in dims if d in kept]:
        raise InputError(f"{listed(both)} cannot be in dim= and also be across= or groups=.")
    if not dims:
        raise InputError("No dimension is left for the observations. Name one with dim=.")
    return dims


def inner_join(
    a: xr.DataArray, b: xr.DataArray, exclude: Sequence[Hashable] = (), partner: str = "`other`"
) -> tuple[xr.DataArray, xr.DataArray]:
    """Join as ``xr.corr`` does, but refuse a join that leaves nothing.

    If it loses labels, a warning names the ``partner``.
    """
    joined = [d for d in a.dims if d in a.xindexes and d in b.xindexes and d not in exclude]
    for d in joined:
        require_one_calendar(a.get_index(d), b.get_index(d))
    try:
        first, second = xr.align(a, b, join="inner", copy=False, exclude=list(exclude))
    except (ValueError, TypeError) as error:
        raise InputError(
            f"The arrays cannot be aligned: {error}. Give them matching, unique coordinates."
        ) from error
    for d, size in first.sizes.items():
        if not size and d in b.dims and (a.sizes[d] or b.sizes[d]):
            starts = [listed(side.get_index(d)[:2]) for side in (a, b)]
            raise InputError(
                f"The arrays share no label along {d!r}: one starts with [{starts[0]}], the other "
                f"with [{starts[1]}]. Give them common labels, with assign_coords for instance."
            )
    for d in joined:
        if first.sizes[d] < min(a.sizes[d], b.sizes[d]):
            advisory(check_labels, a.get_index(d), b.get_index(d), f"{partner} along {d!r}")
    return first, second


def join(
    x: Operand, y: Operand, shifted: list[Hashable], by_time: bool = False
) -> tuple[Operand, Operand]:
    """Join two operands, and their maps of known scales.

    ``y`` stays whole along ``shifted``. For lags ``by_time``, so does ``x``.
    """
    if y.axis is not None and y.axis == x.axis:
        y = y.renamed()
    refuse_taken([x.axis], y.values.dims)
    refuse_taken([y.axis], x.values.dims)

    def narrowed(operand: Operand, values: xr.DataArray) -> Operand:
        scales = operand.scales
        if scales is not None:
            scales = xr.align(values, scales, join="left", copy=False)[1]
        return dataclasses.replace(operand, values=values, scales=scales)

    first, second = inner_join(x.values, y.values, shifted if by_time else ())
    if shifted:
        second = inner_join(x.values, y.values, shifted)[1]
    return narrowed(x, first), narrowed(y, second)
