"""Undoing what other packages do to the whole process when this one imports them.

pandera makes pyarrow ignore time zones, threadpoolctl and scikit-learn set variables of OpenMP, and
SciPy adds filters of warnings. None of that is ours to decide for the user.
"""

import contextlib
import os
import sys
import warnings
from collections.abc import Iterator
from typing import Any


@contextlib.contextmanager
def no_new_filters() -> Iterator[None]:
    """Remove the filters of warnings that are added meanwhile, if anything is imported."""
    n_modules = len(sys.modules)
    before = list(warnings.filters)
    try:
        yield
    finally:
        if len(sys.modules) != n_modules:
            filters: Any = warnings.filters
            filters[:] = [each for each in filters if each in before]


@contextlib.contextmanager
def no_side_effects() -> Iterator[None]:
    """Import packages, and remove the environment variables and filters that they add."""
    before = set(os.environ)
    try:
        with no_new_filters():
            yield
    finally:
        for name in set(os.environ) - before:
            os.environ.pop(name, None)
