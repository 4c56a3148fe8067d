"""Running batches on threads, with progress and prompt interruption."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from typing import Any, Self, TypeVar

from .._base.settings import SETTINGS, thread_count

T = TypeVar("T")

PROGRESS_AFTER_SECONDS = 2.0


def _wants_progress() -> bool:
    if SETTINGS["progress"] != "auto":
        return bool(SETTINGS["progress"])
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


class Job:
    """The work of one call. Inside a dask task it is ``nested``: one thread, and no bar."""

    def __init__(self, nested: bool = False) -> None:
        self._nested = nested
        self._owner = threading.get_ident()
        self._started = time.monotonic()
        self._lock = threading.Lock()
        self._done = 0.0
        self._cancelled = False
        self._bar: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._cancelled = True
        if self._bar is not None:
            self._bar.close()

    def advance(self, share: float) -> None:
        """Record that a share of the whole is done. Stops a worker whose caller has left."""
        if self._cancelled:
            raise CancelledError
        with self._lock:
            self._done += share
        if threading.get_ident() == self._owner:
            self._show()

    def run(self, task: Callable[[T], None], batches: Iterable[T], small: bool) -> None:
        """Call ``task`` on every batch, in any order."""
        if small or self._nested:
            for batch in batches:
                task(batch)
            return
        queue, threads = iter(batches), thread_count()

        def work() -> None:
            while True:
                with self._lock:
                    batch = next(queue, None)
                if batch is None:
                    return
                task(batch)

        # A pool per call leaves no threads behind for a forked child to miss. The caller only
        # waits, so it sees Ctrl-C at once, whatever a kernel is doing.
        pool = ThreadPoolExecutor(threads, thread_name_prefix="sscor")
        try:
            pending = {pool.submit(work) for _ in range(threads)}
            while pending:
                finished, pending = wait(pending, timeout=0.1, return_when=FIRST_EXCEPTION)
                for future in finished:
                    future.result()
                self._show()
        finally:
            pool.shutdown(wait=False)

    def _show(self) -> None:
        percent = min(100.0, 100 * self._done)
        if self._bar is not None:
            self._bar.update(percent - self._bar.n)
        elif (
            not self._nested
            and 0 < percent < 99.9
            and time.monotonic() - self._started > PROGRESS_AFTER_SECONDS
            and _wants_progress()
        ):
            from tqdm import tqdm

            style = "{l_bar}{bar}| {remaining} left"
            self._bar = tqdm(
                total=100, initial=percent, desc="sscor", bar_format=style, leave=False
            )
