"""``min`` and ``max`` of two numbers. Numba compiles its own anew for each pair of types."""

from __future__ import annotations

from typing import Any

from numba import types
from numba.extending import intrinsic


def _choose(typing: Any, a: Any, b: Any, relation: str) -> Any:
    """Return the signature and the code of ``b if b <relation> a else a``."""
    kind = typing.unify_types(types.unliteral(a), types.unliteral(b))

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        compare = builder.fcmp_ordered if isinstance(kind, types.Float) else builder.icmp_signed
        return builder.select(compare(relation, args[1], args[0]), args[1], args[0])

    return kind(kind, kind), generate


@intrinsic
def lesser(typing: Any, a: Any, b: Any) -> Any:
    """Return ``min(a, b)`` of floats or signed integers."""
    return _choose(typing, a, b, "<")


@intrinsic
def greater(typing: Any, a: Any, b: Any) -> Any:
    """Return ``max(a, b)`` of floats or signed integers."""
    return _choose(typing, a, b, ">")
