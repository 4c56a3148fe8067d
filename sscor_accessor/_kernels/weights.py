"""Reading weights that may be None. Numba then compiles the plain case without them."""

from __future__ import annotations

from typing import Any, NamedTuple

from numba import types
from numba.extending import intrinsic

from .._base.arrays import Floats, Ints
from .jit import inlined
from .simd import fill, load


class Weights(NamedTuple):
    """Rows of weights with the ranges laid end to end, and the row that each variable uses."""

    values: Floats
    sets: Ints
    offsets: Ints


# These two are intrinsics, as a function would return "array or None" in the weighted case, and
# without reference counts could not return a slice.
@intrinsic
def weights_of(typing: Any, weights: Any, variables: Any, r: Any) -> Any:
    """Return the weights of a variable in one range, or None."""
    if weights == types.none:
        return types.none(weights, variables, r), lambda context, *rest: context.get_dummy_value()

    def boxed(weights: Weights, variables: int, r: int) -> tuple[Floats]:
        own = weights.values[weights.sets[variables]]
        return (own[weights.offsets[r] : weights.offsets[r + 1]],)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        inner = types.UniTuple(signature.return_type, 1)(*signature.args)
        return builder.extract_value(context.compile_internal(builder, boxed, inner, args), 0)

    return types.float64[::1](weights, types.intp, types.intp), generate


@intrinsic
def room_for(typing: Any, w: Any, workspace: Any) -> Any:
    """Return ``workspace`` if there are weights to keep in it, else None."""
    at = int(w != types.none)
    return (w, workspace)[at](w, workspace), lambda context, builder, signature, args: args[at]


@inlined
def weight(w: Floats | None, i: int) -> float:
    """Return one weight."""
    return 1.0 if w is None else w[i]


@inlined
def weight_lanes(w: Floats | None, i: int) -> Any:
    """Return lanes of weights."""
    return fill(1.0) if w is None else load(w, i)
