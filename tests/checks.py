"""Assertions and helpers that several test modules share."""

import os
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import dask
import numpy as np
import pytest

from sscor_accessor import AssumptionWarning

ROOT = Path(__file__).parent.parent


def close(actual, expected, tolerance=1e-8):
    """Assert the same shape, the same NaN cells, and the promised accuracy."""
    actual, expected = np.asarray(actual, float), np.asarray(expected, float)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance, strict=True)


def relatively(actual, expected, tolerance=1e-6):
    """Assert that p-values agree in their leading digits, however small they are."""
    np.testing.assert_allclose(np.asarray(actual, float), expected, rtol=tolerance, atol=0)


def run_python(code, cwd=ROOT, **environment):
    """Run code in a fresh interpreter. It must succeed; return what it prints."""
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(code)],
        cwd=cwd,
        env={**os.environ, **environment},
        capture_output=True,
        text=True,
        timeout=240,
    )
    assert done.returncode == 0, done.stderr
    assert "could not run" not in done.stderr
    return done.stdout


def copy_of_package(folder):
    ignore = shutil.ignore_patterns("__pycache__")
    return shutil.copytree(ROOT / "sscor_accessor", folder / "sscor_accessor", ignore=ignore)


def _fail(*args, **kwargs):
    raise AssertionError("computed before the user asked")


def never_computing():
    return dask.config.set(scheduler=_fail)


def said(call, *arguments, **options):
    """Return the text of the call's one warning, which must point to the line that made it."""
    with pytest.warns(AssumptionWarning) as caught:
        call(*arguments, **options)
    (warning,) = [each for each in caught if each.category is AssumptionWarning]
    assert Path(warning.filename).is_relative_to(ROOT / "tests")
    return str(warning.message)
