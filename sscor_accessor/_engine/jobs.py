"""Running batches on threads, with progress and prompt interruption."""

import contextlib
import contextvars
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from typing import TypeVar

import numpy as np

from .._base.calls import Call, one_call
from .._base.settings import thread_count
from .._kernels.bundles import Pulse

T = TypeVar("T")


class Job:
    """The work of one call. Inside a dask task it is ``nested``, and keeps to one thread."""

    def __init__(self, call: Call, nested: bool) -> None:
        self._call = call
        self._nested = nested
        self._lock = threading.Lock()

    def advance(self, share: float) -> None:
        """Record that a share of the whole is done. Raise if the call was interrupted."""
        if self._call.over.is_set():
            raise CancelledError
        with self._lock:
            self._call.done += share * self._call.share

    @contextlib.contextmanager
    def watching(self, share: float) -> Iterator[Pulse]:
        """Show the progress of a kernel that has a share of the whole, while it runs."""
        pulse = Pulse(np.zeros(1), self._call.stop)
        self._call.running[id(pulse)] = share, pulse.done
        try:
            yield pulse
        finally:
            del self._call.running[id(pulse)]

    def run(self, task: Callable[[T], None], batches: Iterable[T], small: bool) -> None:
        """Call ``task`` on every batch, in any order."""
        if small or self._nested:
            for batch in batches:
                task(batch)
            return
        queue = iter(batches)
        threads = thread_count()

        def work() -> None:
            while True:
                with self._lock:
                    batch = next(queue, None)
                if batch is None:
                    return
                task(batch)

        # A pool for each call is safe with fork, as no threads outlive it. The caller only
        # waits, so it sees Ctrl-C at once, whatever a kernel is doing.
        pool = ThreadPoolExecutor(threads, thread_name_prefix="sscor")
        try:
            pending = {pool.submit(contextvars.copy_context().run, work) for _ in range(threads)}
            while pending:
                finished, pending = wait(pending, timeout=0.1, return_when=FIRST_EXCEPTION)
                for future in finished:
                    future.result()
        finally:
            pool.shutdown(wait=False)


class Meter:
    """The progress of one piece of work, which has a ``share`` of a job."""

    def __init__(self, job: Job, share: float) -> None:
        self._job = job
        self._share = share
        self._left = 1.0

    def add(self, part: float) -> None:
        """Record that a fraction of the piece is done. The total is capped at 1."""
        part = min(part, self._left)
        self._left -= part
        self._job.advance(part * self._share)

    @contextlib.contextmanager
    def watching(self, part: float) -> Iterator[Pulse]:
        """Run a long kernel as a part of the piece. If it was stopped, this raises."""
        with self._job.watching(min(part, self._left) * self._share) as pulse:
            yield pulse
        self.add(part)

    @classmethod
    def unwatched(cls) -> "Meter":
        """Return a meter for short work, which belongs to no job."""
        return cls(Job(Call(), nested=True), 0.0)


@contextlib.contextmanager
def job(nested: bool = False) -> Iterator[Job]:
    """Work for the call that is under way."""
    with one_call(bar=not nested) as call:
        yield Job(call, nested)
