"""How kernels are compiled."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from . import cache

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
}


def helper(function: F) -> F:
    """Compile a function that only other kernels call."""
    return cast(F, numba.njit(no_cpython_wrapper=True, **FLAGS)(function))


def inlined(function: F) -> F:
    """Compile a helper into its callers."""
    return cast(F, numba.njit(no_cpython_wrapper=True, forceinline=True, **FLAGS)(function))


def kernel(function: F) -> F:
    """Compile a function that Python calls, and cache it on disk where that is possible."""
    dispatcher = numba.njit(**FLAGS)(function)
    cache.attach(dispatcher)
    return cast(F, dispatcher)


class _CompileNotice(event.Listener):
    """Tells a person at a terminal, once, why the call is slow."""

    said = False

    def on_start(self, event: Any) -> None:
        module = event.data["dispatcher"].py_func.__module__ or ""
        if not self.said and module.startswith(__package__):
            self.said = True
            if sys.stderr is not None and sys.stderr.isatty():
                print("sscor_accessor: compiling kernels for first use ...", file=sys.stderr)

    def on_end(self, event: Any) -> None:
        """Stay silent: the result follows."""


event.register("numba:compile", _CompileNotice())
