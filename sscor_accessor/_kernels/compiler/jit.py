"""How kernels are compiled: with the aids of ``numba_private``, or else by numba's own means."""

import contextlib
import importlib
import os
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from ..._base.errors import PACKAGE

if getattr(numba.config, "DISABLE_JIT", False):
    raise RuntimeError(
        "NUMBA_DISABLE_JIT is set, but the kernels of sscor_accessor use vector instructions that "
        "exist only in compiled code. Unset it for this process."
    )

with contextlib.suppress(Exception):  # it listens to numba's events, and nothing depends on it
    from . import notice  # noqa: F401

F = TypeVar("F", bound=Callable[..., Any])

# No fastmath: the kernels rely on NaN, inf and a fixed order of summation.
_FLAGS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
# Each helper that was made with the aids: its dispatcher, its function, and its flags.
_AIDED: list[tuple[Any, Any, dict[str, Any]]] = []


class State:
    """Whether the aids are in use. Their first failure ends that for the whole process."""

    aided = not os.environ.get("SSCOR_STOCK_NUMBA")


def _with_aids(maker: str, function: Any, flags: dict[str, Any]) -> Any:
    """Return a dispatcher from ``numba_private``, or None."""
    if State.aided:
        try:
            aids = importlib.import_module(".numba_private", __package__)
            return getattr(aids, maker)(function, **flags)
        except Exception:
            _drop_aids()
    return None


def _drop_aids() -> None:
    """Put a plain helper in the place of each aided one, wherever a module has it."""
    State.aided = False
    plain = {id(aided): register_jitable(**flags)(function) for aided, function, flags in _AIDED}
    for name, module in list(sys.modules.items()):
        if name.startswith(f"{PACKAGE}._kernels"):
            names = vars(module)
            names.update(
                {key: plain[id(value)] for key, value in names.items() if id(value) in plain}
            )
    _AIDED.clear()


def _helper(function: Any, flags: dict[str, Any]) -> Any:
    if (dispatcher := _with_aids("helper", function, flags)) is None:
        return register_jitable(**flags)(function)
    _AIDED.append((dispatcher, function, flags))
    return dispatcher


def helper(function: F) -> F:
    """Compile a function that only other kernels call. It stays one copy."""
    # Unless it is named, the flag passes from an inlined caller to all that it calls.
    return cast(F, _helper(function, _FLAGS | {"forceinline": False}))


def inlined(function: F) -> F:
    """Compile a helper into its callers."""
    return cast(F, _helper(function, _FLAGS | {"forceinline": True}))


class Kernel:
    """A compiled function. It tries the aids, then numba's own cache, and last no cache."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._aided = _with_aids("kernel", function, _FLAGS)
        self._stock: Any = None

    @property
    def dispatcher(self) -> Any:
        """The numba function that serves the next call."""
        if State.aided:
            return self._aided
        if self._stock is None:
            self._stock = numba.njit(**_FLAGS)(self._function)
            with contextlib.suppress(RuntimeError):  # no folder is writable
                self._stock = numba.njit(cache=True, **_FLAGS)(self._function)
        return self._stock

    def __call__(self, *arguments: Any) -> Any:
        # Kernels raise nothing, so an error is the compiler's, and comes before any work.
        if State.aided:
            try:
                return self._aided(*arguments)
            except Exception:
                _drop_aids()
        try:
            return self.dispatcher(*arguments)
        except Exception:  # numba's cache may be damaged
            self._stock = numba.njit(**_FLAGS)(self._function)
        return self._stock(*arguments)


def kernel(function: F) -> F:
    """Compile a function that Python calls, and cache it on disk where that is possible."""
    return cast(F, Kernel(function))
