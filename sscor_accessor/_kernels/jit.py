"""How kernels are compiled."""

from __future__ import annotations

import gc
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from .._base.calls import is_watched
from . import cache, pipeline

if numba.config.DISABLE_JIT:
    raise RuntimeError(
        "NUMBA_DISABLE_JIT is set, but the kernels of sscor_accessor use vector instructions that "
        "exist only in compiled code. Unset it for this process."
    )

F = TypeVar("F", bound=Callable[..., Any])

# No fastmath: the kernels rely on NaN, inf and a fixed order of summation.
# No reference counts (_nrt): Python allocates every array, and atomic counting is slow.
FLAGS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
    "no_rewrites": True,  # they serve array expressions, which no kernel has
}


def helper(function: F) -> F:
    """Compile a function that only other kernels call. It stays one copy."""
    # Unless it is named, the flag passes from an inlined caller to all that it calls.
    return cast(F, pipeline.helper(function, forceinline=False, **FLAGS))


def inlined(function: F) -> F:
    """Compile a helper into its callers."""
    return cast(F, pipeline.helper(function, forceinline=True, **FLAGS))


def kernel(function: F) -> F:
    """Compile a function that Python calls, and cache it on disk where that is possible."""
    dispatcher = numba.njit(pipeline_class=pipeline.KernelCompiler, **FLAGS)(function)
    cache.attach(dispatcher)
    return cast(F, dispatcher)


class _Compiling(event.Listener):
    """Says once why the call is slow, and spares the compiler the garbage collector's pauses."""

    said = False
    _depth, _collecting = 0, False

    def on_start(self, event: Any) -> None:
        if not _is_ours(event):
            return
        if not self._depth:  # numba's lock lets one thread compile at a time
            self._collecting = gc.isenabled()
            gc.disable()
        self._depth += 1
        if not self.said and is_watched():
            self.said = True
            print(
                "sscor_accessor: compiling kernels for first use ...", file=sys.stderr, flush=True
            )

    def on_end(self, event: Any) -> None:
        if _is_ours(event):
            self._depth -= 1
            if not self._depth and self._collecting:
                gc.enable()


def _is_ours(event: Any) -> bool:
    return (event.data["dispatcher"].py_func.__module__ or "").startswith(__package__)


#: It says nothing once ``said`` is set.
NOTICE = _Compiling()
event.register("numba:compile", NOTICE)
