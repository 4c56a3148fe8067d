"""Eight float64 values that kernels treat as one number.

LLVM maps the type to whatever vector registers the processor has. Writing the hot loops with it,
rather than hoping for auto-vectorisation, fixes the order of summation and leaves no scalar
remainder loop, which would dominate short windows. Arithmetic mixes lanes and scalars freely.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INT32 = ir.IntType(32)
_SHUFFLE = ir.VectorType(_INT32, WIDTH)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="sscor_lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _vectors(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    """Return the arguments as vectors, with each scalar repeated in all lanes."""
    vectors = []
    for value, kind in zip(args, signature.args, strict=True):
        if kind != _LANES:
            scalar = context.cast(builder, value, kind, types.float64)
            single = builder.insert_element(_VECTOR(ir.Undefined), scalar, _INT32(0))
            value = builder.shuffle_vector(single, single, _SHUFFLE([0] * WIDTH))
        vectors.append(value)
    return vectors


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return emit(builder, *_vectors(context, builder, signature, args))

    return generate


def _define_operator(function: Any, instruction: str) -> None:
    @type_callable(function)
    def _typer(context: Any) -> Any:
        return lambda a, b: _LANES if _LANES in (a, b) else None

    emit = _lanewise(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"]))
    for operands in [(_LanesType,) * 2, (_LanesType, types.Number), (types.Number, _LanesType)]:
        lower_builtin(function, *operands)(emit)


_define_operator(operator.add, "fadd")
_define_operator(operator.iadd, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


def _emit_if_above(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), then, otherwise)


def _emit_max(builder: Any, a: Any, b: Any) -> Any:
    return _emit_if_above(builder, a, b, a, b)


def _emit_sqrt(builder: Any, a: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR])
    name = f"llvm.sqrt.v{WIDTH}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [a])


def _fold(combine: Callable[..., Any]) -> Callable[..., Any]:
    def emit(builder: Any, a: Any) -> Any:
        half = WIDTH // 2
        while half:
            swapped = builder.shuffle_vector(a, a, _SHUFFLE([i ^ half for i in range(WIDTH)]))
            a = combine(builder, a, swapped)
            half //= 2
        return builder.extract_element(a, _INT32(0))

    return _lanewise(emit)


@intrinsic
def fill(typing: Any, value: Any) -> Any:
    """Repeat a scalar in all lanes."""
    return _LANES(value), _lanewise(lambda builder, a: a)


@intrinsic
def lane_numbers(typing: Any) -> Any:
    """Return 0, 1, ..., WIDTH - 1."""
    return _LANES(), _lanewise(lambda builder: _VECTOR([float(i) for i in range(WIDTH)]))


@intrinsic
def if_above(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """Return ``then if a > b else otherwise``, lane by lane."""
    return _LANES(a, b, then, otherwise), _lanewise(_emit_if_above)


@intrinsic
def maximum(typing: Any, a: Any, b: Any) -> Any:
    """Return the greater value, lane by lane."""
    return _LANES(a, b), _lanewise(_emit_max)


@intrinsic
def sqrt(typing: Any, a: Any) -> Any:
    """Return the square root, lane by lane."""
    return _LANES(a), _lanewise(_emit_sqrt)


@intrinsic
def rotate(typing: Any, a: Any) -> Any:
    """Move every value on by one lane."""
    order = _SHUFFLE([(i + 1) % WIDTH for i in range(WIDTH)])
    return _LANES(a), _lanewise(lambda builder, a: builder.shuffle_vector(a, a, order))


@intrinsic
def total(typing: Any, a: Any) -> Any:
    """Return the sum of the lanes."""
    return types.float64(a), _fold(lambda builder, a, b: builder.fadd(a, b))


@intrinsic
def largest(typing: Any, a: Any) -> Any:
    """Return the greatest lane."""
    return types.float64(a), _fold(_emit_max)


@intrinsic
def load(typing: Any, array: Any, start: Any) -> Any:
    """Read ``array[start:start + WIDTH]``. Lanes past the end repeat the last element."""
    if (array.dtype, array.ndim, array.layout) != (types.float64, 1, "C"):
        return None

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        view, first = context.make_array(array)(context, builder, args[0]), args[1]
        last = builder.sub(view.nitems, first.type(1))
        result = cgutils.alloca_once(builder, _VECTOR)
        fits = builder.icmp_signed("<=", first, builder.sub(view.nitems, first.type(WIDTH)))
        with builder.if_else(fits, likely=True) as (whole, partial):
            with whole:
                address = builder.bitcast(builder.gep(view.data, [first]), _VECTOR.as_pointer())
                builder.store(builder.load(address, align=8), result)
            with partial:
                vector = _VECTOR(ir.Undefined)
                for lane in range(WIDTH):
                    position = builder.add(first, first.type(lane))
                    at = builder.select(builder.icmp_signed("<", position, last), position, last)
                    value = builder.load(builder.gep(view.data, [at]))
                    vector = builder.insert_element(vector, value, _INT32(lane))
                builder.store(vector, result)
        return builder.load(result)

    return _LANES(array, types.intp), generate
