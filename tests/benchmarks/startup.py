"""Import, first call and small calls. All but the last run in fresh processes."""

import compileall
import contextlib
import statistics
import tempfile
from pathlib import Path

from ..checks import ROOT, copy_of_package, run_python
from ..samples import frame
from .timing import header, ms, row, seconds, verdict

FIRST_CALL = "import sscor_accessor; from tests.samples import frame; df = frame(100, 'ab')"
TOUR = (
    "df.sscor.corr(); frame(100, gaps=0.05).sscor.corr(); df.sscor.test(margins='ranks'); "
    "df.sscor.rolling(60).corr(); df.sscor.ewm(halflife=20).corr(); "
    "frame(100).sscor.corr(covar='c'); df.sscor.test(permutations=99)"
)


@contextlib.contextmanager
def fresh_install():
    """Yield a folder with a copy of the package that has no compiled kernels."""
    with tempfile.TemporaryDirectory() as folder:
        compileall.compile_dir(copy_of_package(Path(folder)), quiet=1)
        yield folder


def fresh(setup, statement, folder):
    code = (
        f"import time; {setup}; t = time.perf_counter(); {statement}; print(time.perf_counter()-t)"
    )
    places = {"NUMBA_CACHE_DIR": folder, "XDG_CACHE_HOME": folder, "PYTHONPATH": str(ROOT)}
    return float(run_python(code, cwd=folder, **places))


def main():
    header(
        "Import and first calls, each in a fresh process, and a small call.",
        ["start-up", "measured", "target"],
    )
    with fresh_install() as cache:
        ratios = [
            fresh("pass", "import sscor_accessor", cache)
            / fresh("pass", "import pandas, xarray", cache)
            for _ in range(7)
        ]
        ratio = statistics.median(ratios)
        row("import, over `import pandas, xarray`", f"{ratio:.2f}", verdict(ratio, 1.3))
        cold = fresh(FIRST_CALL, "df.sscor.corr()", cache)
        row("first `corr()` ever", f"{cold:.1f} s", verdict(cold, 10) + " s")
        warm = statistics.median(fresh(FIRST_CALL, "df.sscor.corr()", cache) for _ in range(3))
        row("first `corr()` of a later process", f"{warm:.1f} s", verdict(warm, 2) + " s")
    with fresh_install() as cache:
        tour = fresh(FIRST_CALL, TOUR, cache)
        row(
            "that, then gaps, ranks, windows, `ewm`, covariates and permutations",
            f"{tour:.1f} s",
            "",
        )
    small = frame(100, "ab")
    (time,) = seconds(lambda: small.sscor.corr(), budget=1.0)
    row("`corr()` on 100 x 2", ms(time), verdict(1000 * time, 2) + " ms")
