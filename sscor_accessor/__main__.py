"""``python -m sscor_accessor compile`` fills the cache of kernels, so that no later call waits."""

import argparse
import sys
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd

from . import DataFrameAccessor, set_options


def _tour() -> dict[str, Callable[[], object]]:
    """Return small calls that need every kernel between them."""
    values = np.random.default_rng(0).normal(size=(40, 200))
    few = DataFrameAccessor(pd.DataFrame(values[:, :3]))
    wide = DataFrameAccessor(pd.DataFrame(values))
    gaps = DataFrameAccessor(pd.DataFrame(values[:, :3]).mask(np.eye(40, 3, dtype=bool)))
    tied = DataFrameAccessor(pd.DataFrame(values[:, :3] > 1))
    key = pd.Series(np.arange(40) % 8)
    return {
        "estimates": few.corr,
        "many pairs": wide.corr,
        "reweighting": lambda: few.corr(reweight=True),
        "gaps": gaps.corr,
        "windows": few.rolling(20).corr,
        "weights": lambda: few.corr(weights=key + 1, margins="normal_scores"),
        "normal scores": lambda: few.corr(margins="normal_scores"),
        "ranks": lambda: tied.test(margins="ranks"),
        "reweighted ranks": lambda: tied.test(margins="ranks", reweight=True),
        "covariates": lambda: few.corr(covar=key),
        "categories with ranks": lambda: few.corr(covar=key.astype("category"), margins="ranks"),
        "outliers": few.outliers,
        "overview": few.overview,
        "time series": lambda: few.test(dependence="serial"),
        "clusters": lambda: few.test(cluster_by=key),
        "permutations": lambda: few.test(permutations=9),
    }


def main() -> None:
    """Run the command."""
    parser = argparse.ArgumentParser(prog="python -m sscor_accessor")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("compile", help="compile every kernel, and keep it in the cache")
    parser.parse_args()

    from ._kernels.compiler import cache, jit

    if (folder := cache.writable_folder()) is None:
        sys.exit("No folder for the cache can be written. Set NUMBA_CACHE_DIR to one that can.")
    # So that this one folder gets every kernel.
    cache.FOLDERS[:] = [folder]
    tour = _tour()
    with warnings.catch_warnings(action="ignore"), set_options(progress=False):
        for number, (name, call) in enumerate(tour.items(), 1):
            print(f"[{number}/{len(tour)}] {name}", flush=True)
            call()
    print("The kernels are in", folder if jit.State.aided else "numba's own cache")


if __name__ == "__main__":
    main()
