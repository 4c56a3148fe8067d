"""Threads, forks, Ctrl-C and the progress bar."""

import multiprocessing
import os
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from sscor_accessor import AssumptionWarning, set_options
from sscor_accessor._base import calls
from sscor_accessor._engine.diagnostics import stages
from sscor_accessor._engine.estimate.matrices import nearest, ridge
from sscor_accessor._kernels.covariates import rank_regression, regression
from sscor_accessor._kernels.pairs import pair_loop

from .. import samples
from ..checks import close

WIDE = pd.DataFrame(samples.t3(1500, 70)).mask(lambda df: (df > 4) & (df.columns < 9))


def work():
    return pd.concat([WIDE.sscor.ci(), WIDE[[0, 20, 30]].sscor.rolling(300, 9).ci()]).to_numpy()


@pytest.mark.parametrize("threads", [2, 7])
def test_any_thread_count_gives_the_same_bits(threads):
    with set_options(threads=1):
        expected = work()
    with set_options(threads=threads):
        close(work(), expected, 0)


def test_several_user_threads_at_once():
    with ThreadPoolExecutor(4) as pool:
        results = [pool.submit(work) for _ in range(4)]
    for result in results:
        close(result.result(), work(), 0)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:This process .* is multi-threaded")
def test_a_forked_child_after_threaded_work():
    expected = work()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        close(pool.apply_async(work).get(60), expected, 0)


def join_workers():
    for thread in threading.enumerate():
        if thread.name.startswith("sscor"):
            thread.join()


@pytest.fixture
def interruptible():
    """A test run in the background inherits an ignored SIGINT."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("interruptible")
@pytest.mark.parametrize(
    "call",
    [
        lambda df: df.sscor.expanding().corr(),
        lambda df: df.sscor.test(permutations=10**6),
        lambda df: df.T.sscor.test(top=10),
    ],
)
def test_ctrl_c_stops_the_call_and_its_workers(call, monkeypatch):
    """Counts kernel calls, each a few milliseconds of work, so that no clock is needed."""
    seen, kernel = [], pair_loop.fit

    def counted(*arguments):
        seen.append(1)
        if len(seen) == 3:
            signal.raise_signal(signal.SIGINT)
        return kernel(*arguments)

    monkeypatch.setattr(pair_loop, "fit", counted)
    with set_options(threads=1), pytest.raises(KeyboardInterrupt):
        call(pd.DataFrame(samples.t3(5000, 12)))
    at_interrupt = len(seen)
    join_workers()
    assert len(seen) <= at_interrupt + 1


@pytest.mark.usefixtures("interruptible")
@pytest.mark.parametrize(
    ("solver", "options"), [(nearest, {"psd": True}), (ridge, {"shrinkage": "auto"})]
)
def test_ctrl_c_stops_the_repair_of_a_matrix(solver, options, monkeypatch):
    steps, step, interrupted = [], solver._newton_step, threading.Event()

    def counted(*arguments):
        steps.append(1)
        if len(steps) == 1:
            signal.raise_signal(signal.SIGINT)
            interrupted.wait(60)
        return step(*arguments)

    monkeypatch.setattr(solver, "_newton_step", counted)
    with pytest.raises(KeyboardInterrupt):
        pd.DataFrame(samples.t3(10, 150)).sscor.corr(**options)
    interrupted.set()
    join_workers()
    assert len(steps) == 1


def rotating_panel(firms):
    firm = np.repeat(np.arange(firms), 4)
    period = (np.random.default_rng(0).integers(57, size=(firms, 1)) + np.arange(4)).ravel()
    return pd.DataFrame(samples.t3(4 * firms, 2)).assign(firm=firm, period=period)


REGRESSIONS = [(regression, "residuals", "raw"), (rank_regression, "regress", "ranks")]


@pytest.mark.usefixtures("interruptible")
@pytest.mark.parametrize(("module", "name", "margins"), REGRESSIONS)
def test_ctrl_c_stops_a_regression_within_its_kernel(module, name, margins, monkeypatch):
    kernel, interrupted, done = getattr(module, name), threading.Event(), []

    def after_ctrl_c(*arguments):
        signal.raise_signal(signal.SIGINT)
        interrupted.wait(60)
        kernel(*arguments)
        done.extend(each.pulse.done[0] for each in arguments if hasattr(each, "pulse"))

    monkeypatch.setattr(module, name, after_ctrl_c)
    with set_options(threads=1), pytest.raises(KeyboardInterrupt):
        rotating_panel(10_000).sscor.corr(covar=["C(firm)", "C(period)"], margins=margins)
    interrupted.set()
    join_workers()
    assert done == [0]


@pytest.mark.parametrize(("module", "name", "margins"), REGRESSIONS)
def test_the_bar_sees_into_a_regression_kernel(module, name, margins, monkeypatch):
    kernel, gains = getattr(module, name), []

    def watched(*arguments):
        with calls.one_call() as call:
            before = call.percent
            kernel(*arguments)
            gains.append(call.percent - before)

    monkeypatch.setattr(module, name, watched)
    with set_options(threads=1):
        rotating_panel(500).sscor.corr(covar=["C(firm)", "C(period)"], margins=margins)
    assert 10 < sum(gains) < 100


@pytest.mark.parametrize("margins", ["raw", "ranks"])
def test_covariates_give_the_same_bits_on_any_number_of_threads(margins):
    df = rotating_panel(1500).assign(a=WIDE[9].repeat(4).to_numpy(), z=np.arange(6000) ** 0.5)
    results = []
    for threads in (1, 3):
        with set_options(threads=threads):
            results.append(df.sscor.ci(covar=["C(firm)", "C(period)", "z"], margins=margins))
    close(*results, 0)


def test_an_error_in_a_worker_reaches_the_caller(monkeypatch):
    monkeypatch.setattr(pair_loop, "fit", lambda *arguments: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        WIDE.sscor.corr()


@pytest.mark.parametrize(
    ("progress", "place", "after", "shown"),
    [
        ("auto", "terminal", 0, True),
        ("auto", "notebook", 0, True),
        ("auto", "pipe", 0, False),
        ("auto", "terminal", 1e9, False),
        (False, "terminal", 0, False),
        (True, "pipe", 0, True),
    ],
)
def test_the_progress_bar(progress, place, after, shown, monkeypatch, capsys):
    monkeypatch.setattr(calls, "PROGRESS_AFTER_SECONDS", after)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: place == "terminal")
    if place == "notebook":
        monkeypatch.setitem(sys.modules, "ipykernel", sys)
    with set_options(progress=progress):
        WIDE.sscor.corr()
    assert ("sscor:" in capsys.readouterr().err) == shown


def test_a_check_that_raises_only_warns(monkeypatch, a_check_that_raises_fails_the_test):
    monkeypatch.setattr(stages, "judge_data", lambda *arguments: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        samples.frame().sscor.corr()
    monkeypatch.setattr(calls, "report_failed_check", a_check_that_raises_fails_the_test)
    with pytest.warns(AssumptionWarning, match="could not run: ZeroDivisionError"):
        assert samples.frame().sscor.corr().shape == (3, 3)
