"""Single instructions. Numba compiles its own ``min`` and ``max`` anew for each pair of types."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


def _choose(a: Any, b: Any, relation: str) -> Any:
    """Return the signature and the code of ``b if b <relation> a else a``."""
    is_float = isinstance(a, types.Float) or isinstance(b, types.Float)
    kind = types.float64 if is_float else types.int64

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        compare = builder.fcmp_ordered if is_float else builder.icmp_signed
        return builder.select(compare(relation, args[1], args[0]), args[1], args[0])

    return kind(kind, kind), generate


@intrinsic
def lesser(typing: Any, a: Any, b: Any) -> Any:
    """Return ``min(a, b)`` of floats or signed integers."""
    return _choose(a, b, "<")


@intrinsic
def greater(typing: Any, a: Any, b: Any) -> Any:
    """Return ``max(a, b)`` of floats or signed integers."""
    return _choose(a, b, ">")


@intrinsic
def trailing_zeros(typing: Any, a: Any) -> Any:
    """Return the position of the lowest bit that is set."""
    return a(a), lambda context, builder, signature, args: builder.cttz(args[0], ir.IntType(1)(0))
