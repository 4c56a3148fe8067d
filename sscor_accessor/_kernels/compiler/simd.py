"""Several floats that kernels treat as one number: 8 doubles, or 16 rough singles.

LLVM maps the types to whatever vector registers the processor has. Writing the hot loops with
them, rather than hoping for auto-vectorisation, fixes the order of summation and leaves no scalar
remainder loop, which would dominate short windows. Arithmetic mixes lanes and scalars freely.
"""

import contextlib
import functools
import operator
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import binding, ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8
ROUGH_WIDTH = 16
_INT32 = ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self, element: Any, vector: Any) -> None:
        self.element = element
        self.vector = vector
        super().__init__(name=f"sscor_lanes_{vector.count}_{element}")


_LANES = _LanesType(types.float64, ir.VectorType(ir.DoubleType(), WIDTH))
_ROUGH = _LanesType(types.float32, ir.VectorType(ir.FloatType(), ROUGH_WIDTH))
_HALVES = {
    lanes: _LanesType(lanes.element, ir.VectorType(lanes.vector.element, lanes.vector.count // 2))
    for lanes in (_LANES, _ROUGH)
}


@functools.cache
def _has_avx512() -> bool:
    """Say whether numba compiles for AVX-512. Its settings go before the processor's features."""
    features = getattr(numba.config, "CPU_FEATURES", "")
    if features is None and getattr(numba.config, "ENABLE_AVX", False):
        with contextlib.suppress(RuntimeError):
            features = binding.get_host_cpu_features().flatten()
    return "+avx512f" in str(features).split(",")


def _call(builder: Any, name: str, result: Any, arguments: list[Any], **options: Any) -> Any:
    """Call one of LLVM's intrinsics."""
    kind = ir.FunctionType(result, [each.type for each in arguments])
    return builder.call(builder.module.declare_intrinsic(name, fnty=kind), arguments, **options)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, numba_type.vector)


def _lanes_among(*kinds: Any) -> Any:
    return next((kind for kind in kinds if isinstance(kind, _LanesType)), None)


def _shuffle(builder: Any, a: Any, b: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.VectorType(_INT32, len(order))(order))


def _repeated(builder: Any, scalar: Any, kind: Any) -> Any:
    single = builder.insert_element(kind(ir.Undefined), scalar, _INT32(0))
    return _shuffle(builder, single, single, [0] * kind.count)


def _vectors(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    """Return the arguments as vectors, with each scalar repeated in all lanes."""
    vectors = []
    lanes = _lanes_among(*signature.args, signature.return_type)
    for value, kind in zip(args, signature.args, strict=True):
        if kind != lanes:
            scalar = context.cast(builder, value, kind, lanes.element)
            value = _repeated(builder, scalar, lanes.vector)
        vectors.append(value)
    return vectors


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return emit(builder, *_vectors(context, builder, signature, args))

    return generate


def _define_operator(function: Any, instruction: str) -> None:
    @type_callable(function)
    def _typer(context: Any) -> Any:
        return lambda a, b: _lanes_among(a, b)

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


def _emit_sqrt(builder: Any, a: Any, flags: tuple[str, ...] = ()) -> Any:
    name = f"llvm.sqrt.v{a.type.count}{a.type.element.intrinsic_name}"
    return _call(builder, name, a.type, [a], fastmath=flags)


def _fold(combine: Callable[..., Any]) -> Callable[..., Any]:
    def emit(builder: Any, a: Any) -> Any:
        while half := a.type.count // 2:
            halves = [_shuffle(builder, a, a, [*range(at, at + half)]) for at in (0, half)]
            a = combine(builder, *halves)
        return builder.extract_element(a, _INT32(0))

    return _lanewise(emit)


@intrinsic
def fill(typing: Any, value: Any) -> Any:
    """Repeat a scalar in all lanes."""
    return _LANES(value), _lanewise(lambda builder, a: a)


@intrinsic
def new_sum(typing: Any, like: Any) -> Any:
    """Return zeros to ``add`` to. Where registers are narrow and few, they take half the lanes."""
    kind = like if _has_avx512() else _HALVES[like]
    return kind(like), lambda context, builder, signature, args: kind.vector(None)


@intrinsic
def add(typing: Any, summed: Any, a: Any) -> Any:
    """Add lanes to a ``new_sum``."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result, value = args
        count = summed.vector.count
        for at in range(0, a.vector.count, count):
            part = _shuffle(builder, value, value, [*range(at, at + count)])
            result = builder.fadd(result, part, flags=["contract"])
        return result

    return summed(summed, a), generate


@intrinsic
def lane_numbers(typing: Any) -> Any:
    """Return 0, 1, ..., WIDTH - 1."""
    return _LANES(), _lanewise(lambda builder: _LANES.vector([float(i) for i in range(WIDTH)]))


@intrinsic
def if_above(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """Return ``then if a > b else otherwise``, lane by lane."""
    return _lanes_among(a, b)(a, b, then, otherwise), _lanewise(_emit_if_above)


@intrinsic
def sqrt(typing: Any, a: Any) -> Any:
    """Return the square root, lane by lane."""
    return _LANES(a), _lanewise(_emit_sqrt)


@intrinsic
def count_above(typing: Any, a: Any, b: Any) -> Any:
    """Return the number of lanes in which ``a > b``."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        mask = builder.bitcast(builder.fcmp_ordered(">", a, b), ir.IntType(a.type.count))
        return builder.ctpop(builder.zext(mask, ir.IntType(64)))

    return types.int64(a, b), _lanewise(emit)


@intrinsic
def all_finite(typing: Any, a: Any) -> Any:
    """Say whether no lane is NaN or infinite."""

    def emit(builder: Any, a: Any) -> Any:
        zeros = builder.fsub(a, a)
        mask = builder.bitcast(builder.fcmp_unordered("uno", zeros, zeros), ir.IntType(WIDTH))
        return builder.icmp_unsigned("==", mask, mask.type(0))

    return types.boolean(a), _lanewise(emit)


@intrinsic
def total(typing: Any, a: Any) -> Any:
    """Return the sum of the lanes."""
    fold = _fold(lambda builder, a, b: builder.fadd(a, b))

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        summed = fold(context, builder, signature, args)
        return context.cast(builder, summed, a.element, types.float64)

    return types.float64(a), generate


@intrinsic
def largest(typing: Any, a: Any) -> Any:
    """Return the greatest lane."""
    return types.float64(a), _fold(lambda builder, a, b: _emit_if_above(builder, a, b, a, b))


def _emit_partial_load(builder: Any, data: Any, first: Any, last: Any) -> Any:
    kind = _LANES.vector
    lanes = ir.VectorType(first.type, WIDTH)
    reach = _repeated(builder, builder.sub(last, first), lanes)
    inside = builder.icmp_signed("<=", lanes([*range(WIDTH)]), reach)
    rest = _repeated(builder, builder.load(builder.gep(data, [last])), kind)
    address = builder.bitcast(builder.gep(data, [first]), kind.as_pointer())
    arguments = [address, _INT32(8), inside, rest]
    return _call(builder, "llvm.masked.load.v8f64.p0v8f64", kind, arguments)


@intrinsic
def load(typing: Any, array: Any, start: Any) -> Any:
    """Read ``array[start:start + WIDTH]``. Lanes past the end repeat the last element."""
    if (array.dtype, array.ndim, array.layout) != (types.float64, 1, "C"):
        return None

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        view = context.make_array(array)(context, builder, args[0])
        first = args[1]
        last = builder.sub(view.nitems, first.type(1))
        fits = builder.icmp_signed("<=", first, builder.sub(view.nitems, first.type(WIDTH)))
        with builder.if_else(fits, likely=True) as (whole, partial):
            with whole:
                at_once = _reader(_LANES)(context, builder, signature, args), builder.block
            with partial:
                in_part = _emit_partial_load(builder, view.data, first, last), builder.block
        result = builder.phi(_LANES.vector)
        result.add_incoming(*at_once)
        result.add_incoming(*in_part)
        return result

    return _LANES(array, types.intp), generate


def _reader(lanes: Any) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args, lanes), align=8)

    return generate


@intrinsic
def load_whole(typing: Any, array: Any, start: Any) -> Any:
    """Read ``array[start:start + WIDTH]``, which must exist. The hottest loops spare the test."""
    return _LANES(array, types.intp), _reader(_LANES)


@intrinsic
def store(typing: Any, array: Any, start: Any, a: Any) -> Any:
    """Keep lanes of either kind in ``array[start:start + WIDTH]``, which must exist."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args, a), align=8)

    return types.none(array, types.intp, a), generate


@intrinsic
def narrow(typing: Any, a: Any, b: Any) -> Any:
    """Round the lanes of ``a``, then those of ``b``, into rough lanes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        both = _shuffle(builder, args[0], args[1], [*range(ROUGH_WIDTH)])
        return builder.fptrunc(both, _ROUGH.vector)

    return _ROUGH(a, b), generate


def _emit_avx512(builder: Any, a: Any) -> Any:
    """Refine AVX-512's estimate y of 1 / sqrt(a), which is good to 14 bits.

    The result is y / sqrt(1 - e), where e = 1 - a y^2. Its series reaches 53 bits in four terms.
    """
    name = f"llvm.x86.avx512.rsqrt14.{'pd' if a.type.count == WIDTH else 'ps'}.512"
    y = _call(builder, name, a.type, [a, a, ir.IntType(a.type.count)(-1)])
    times, plus, minus = (
        functools.partial(each, flags=["contract"])
        for each in (builder.fmul, builder.fadd, builder.fsub)
    )
    one, *terms = (a.type([value] * a.type.count) for value in (1.0, 1 / 2, 3 / 8, 5 / 16))
    e = minus(one, times(times(a, y), y))
    series = terms[0]
    if a.type.count == WIDTH:  # two terms serve single precision
        series = plus(terms[0], times(e, plus(terms[1], times(e, terms[2]))))
    return plus(y, times(times(y, e), series))


@intrinsic
def inverse_root(typing: Any, a: Any) -> Any:
    """Return 1 / sqrt(a), lane by lane, to about the precision of its type."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (value,) = args
        rough = signature.return_type == _ROUGH
        if _has_avx512():
            return _emit_avx512(builder, value)
        flags = ("afn", "arcp", "contract") if rough else ()
        ones = value.type([1.0] * value.type.count)
        return builder.fdiv(ones, _emit_sqrt(builder, value, flags), "", flags)

    return a(a), generate


def _address(context: Any, builder: Any, signature: Any, args: Any, lanes: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), lanes.vector.as_pointer())


@intrinsic
def load_rough(typing: Any, array: Any, start: Any) -> Any:
    """Read the rough lanes that ``store`` kept."""
    return _ROUGH(array, types.intp), _reader(_ROUGH)


@intrinsic
def widened(typing: Any, array: Any, start: Any) -> Any:
    """Read WIDTH singles, which must exist, as lanes. ``start`` counts in the array's own type."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature, args, _HALVES[_ROUGH])
        return builder.fpext(builder.load(address, align=4), _LANES.vector)

    return _LANES(array, types.intp), generate


@intrinsic
def row_dots(typing: Any, table: Any, x: Any, y: Any, start: Any) -> Any:
    """Return the dot products of the rows ``x[i]`` and ``y[i]``, for WIDTH i from ``start`` on.

    Each row of the flat float32 ``table`` holds ROUGH_WIDTH numbers. All i must exist. Every
    product is summed in the same order, wherever its rows stand.
    """
    half = _HALVES[_ROUGH].vector

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rows, xs, ys = (
            context.make_array(kind)(context, builder, array).data
            for kind, array in zip(signature.args[:3], args, strict=False)
        )
        rows = builder.bitcast(rows, half.as_pointer())
        int64 = ir.IntType(64)

        def halves(numbers: Any, i: int) -> list[Any]:
            number = builder.load(builder.gep(numbers, [builder.add(args[3], int64(i))]))
            first = builder.shl(builder.zext(number, int64), int64(1))
            places = [builder.gep(rows, [builder.add(first, int64(k))]) for k in (0, 1)]
            return [builder.load(place, align=4) for place in places]

        sums = []
        for i in range(WIDTH):
            a, b = halves(xs, i)
            c, d = halves(ys, i)
            sums.append(_call(builder, "llvm.fmuladd.v8f32", half, [a, c, builder.fmul(b, d)]))
        # Each round halves the vectors, and the terms that each product has left.
        # No round adds neighbours: that would become a horizontal add, which is slow.
        singles = [0, 8, 1, 9, 4, 12, 5, 13], [2, 10, 3, 11, 6, 14, 7, 15]
        doubles = [0, 1, 8, 9, 4, 5, 12, 13], [2, 3, 10, 11, 6, 7, 14, 15]
        across = [0, 1, 2, 3, 8, 9, 10, 11], [4, 5, 6, 7, 12, 13, 14, 15]
        for orders in (singles, doubles, across):
            sums = [
                builder.fadd(*(_shuffle(builder, a, b, order) for order in orders))
                for a, b in zip(sums[::2], sums[1::2], strict=True)
            ]
        return builder.fpext(sums[0], _LANES.vector)

    return _LANES(table, x, y, types.intp), generate
