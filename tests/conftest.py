import gc
import os
import sys

import pytest
from hypothesis import HealthCheck, settings

from sscor_accessor._base import calls

os.environ["MPLBACKEND"] = "Agg"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the workers of pytest fill the cores already
gc.set_threshold(50_000)  # with so many modules loaded, each full collection is slow

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


def _raise(error):
    raise error


@pytest.fixture(scope="session", autouse=True)
def a_check_that_raises_fails_the_test():
    """No filter of warnings can hide it then. This yields the function that users get."""
    for_users = calls.report_failed_check
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(calls, "report_failed_check", _raise)
        yield for_users
