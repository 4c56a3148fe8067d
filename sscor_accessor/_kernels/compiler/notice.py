"""Says once why a first call is slow."""

import sys
from typing import Any

from numba.core import event

from ..._base.calls import is_watched
from ..._base.errors import PACKAGE


class _Compiling(event.Listener):
    said = False

    def on_start(self, event: Any) -> None:
        function = getattr(event.data.get("dispatcher"), "py_func", None)
        is_ours = str(getattr(function, "__module__", "")).startswith(f"{PACKAGE}._kernels")
        if is_ours and not self.said and is_watched():
            self.said = True
            print("sscor_accessor: compiling for first use ...", file=sys.stderr, flush=True)

    def on_end(self, event: Any) -> None:
        pass


LISTENER = _Compiling()
event.register("numba:compile", LISTENER)
