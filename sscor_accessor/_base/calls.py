"""The state of one public call: its collected warnings and its progress bar."""

import contextlib
import inspect
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np

from .arrays import Floats
from .errors import PACKAGE, AssumptionWarning, TiedDataWarning
from .settings import SETTINGS
from .side_effects import no_new_filters

PROGRESS_AFTER_SECONDS = 2.0

T = TypeVar("T")


class Call:
    """The share of the work that is done, and the texts to warn with."""

    def __init__(self) -> None:
        self.done = 0.0
        self.texts: dict[type[Warning], list[str]] = {}
        #: A callback that writes the combined advice, once all checks have run.
        self.advice: Callable[[], None] | None = None
        self.over = threading.Event()
        #: The same as ``over``, for kernels to read.
        self.stop = np.zeros(1, bool)
        #: For each long kernel that is running: its share of the job, and the fraction of it that
        #: is done.
        self.running: dict[int, tuple[float, Floats]] = {}
        #: The current job's share of the whole call.
        self.share = 1.0

    @property
    def percent(self) -> float:
        """How much of the work is done."""
        running = sum(share * done[0] for share, done in self.running.copy().values())
        return min(100.0, 100 * (self.done + self.share * running))

    def show_progress(self) -> None:
        """Draw a bar if the call lasts. This has its own thread, so no phase can hold it up."""
        if self.over.wait(PROGRESS_AFTER_SECONDS):
            return
        from tqdm import tqdm

        style = "{l_bar}{bar}| {remaining} left"
        start = self.percent
        with tqdm(total=100, initial=start, desc="sscor", bar_format=style, leave=False) as bar:
            while not self.over.wait(0.1):
                bar.update(max(0.0, self.percent - bar.n))


_CURRENT: ContextVar[Call | None] = ContextVar("sscor_call", default=None)


def is_watched() -> bool:
    """Say whether a person is likely to see the error stream: at a terminal, or in a notebook."""
    return sys.stderr is not None and ("ipykernel" in sys.modules or sys.stderr.isatty())


@contextlib.contextmanager
def one_call(bar: bool = True) -> Iterator[Call]:
    """Begin a call, or join the one that is under way."""
    if (call := _CURRENT.get()) is not None:
        yield call
        return
    call = Call()
    ticker = None
    setting = SETTINGS["progress"]
    if bar and (is_watched() if setting == "auto" else setting):
        ticker = threading.Thread(target=call.show_progress, daemon=True)
        ticker.start()
    token = _CURRENT.set(call)
    try:
        with no_new_filters():  # each part of SciPy is imported on first use
            yield call
            if call.advice is not None:
                call.advice()
    finally:
        _CURRENT.reset(token)
        call.over.set()
        call.stop[0] = True
        if ticker is not None:
            ticker.join()
    for category, between in ((TiedDataWarning, " "), (AssumptionWarning, "\n")):
        if lines := dict.fromkeys(call.texts.get(category, ())):
            warnings.warn(between.join(lines), category, stacklevel=_depth() + 1)


@contextlib.contextmanager
def in_parts(count: int) -> Iterator[None]:
    """Share the call's progress bar among so many computations."""
    with one_call() as call:
        call.share /= count
        yield
        call.share *= count


@contextlib.contextmanager
def unadvised() -> Iterator[None]:
    """Run a side computation, and drop what it would warn of."""
    with one_call() as call:
        before = call.texts, call.advice
        call.texts = {}
        call.advice = None
        yield
        call.texts, call.advice = before


def warn(text: str, category: type[Warning] = AssumptionWarning) -> None:
    """Add a line to the call's one warning of a kind."""
    with one_call(bar=False) as call:
        call.texts.setdefault(category, []).append(text)


def advisory(check: Callable[..., T], *arguments: Any, enabled: bool | None = None) -> T | None:
    """Run a check that only advises, unless checks are off. If it raises, warn and go on.

    A lazy call passes the setting that it was made under, as ``enabled``.
    """
    if not (SETTINGS["checks"] if enabled is None else enabled):
        return None
    try:
        with np.errstate(all="ignore"):  # checks meet infinite values and empty samples
            return check(*arguments)
    except Exception as error:
        report_failed_check(error)
        return None


def report_failed_check(error: Exception) -> None:
    """Warn that a check has raised. The tests replace this function, so that they fail instead."""
    warn(f"A check of assumptions could not run: {type(error).__name__}: {error}")


def _depth() -> int:
    """Return the stack level of the package's outermost frame.

    Frames of xarray may lie in between.
    """
    here = inspect.currentframe()
    frames = traceback.walk_stack(here and here.f_back)
    modules = [frame.f_globals.get("__name__", "") for frame, _ in frames]
    return max(at for at, name in enumerate(modules, 1) if name.startswith(f"{PACKAGE}."))
