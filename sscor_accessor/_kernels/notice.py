"""Says once why a first call is slow, and spares the compiler the garbage collector's pauses."""

from __future__ import annotations

import gc
import sys
from typing import Any

from numba.core import event

from .._base.calls import is_watched


def _is_ours(event: Any) -> bool:
    function = getattr(event.data.get("dispatcher"), "py_func", None)
    return str(getattr(function, "__module__", "")).startswith(__package__)


class _Compiling(event.Listener):
    said, _depth, _collecting = False, 0, False

    def on_start(self, event: Any) -> None:
        if not _is_ours(event):
            return
        if not self._depth:  # numba's lock lets one thread compile at a time
            self._collecting = gc.isenabled()
            gc.disable()
        self._depth += 1
        if not self.said and is_watched():
            self.said = True
            print("sscor_accessor: compiling for first use ...", file=sys.stderr, flush=True)

    def on_end(self, event: Any) -> None:
        if _is_ours(event):
            self._depth -= 1
            if not self._depth and self._collecting:
                gc.enable()


LISTENER = _Compiling()
event.register("numba:compile", LISTENER)
