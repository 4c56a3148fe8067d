"""`make bench`. Name parts to run only those: python -m tests.benchmarks peers growth startup."""

import platform
import sys
from importlib.metadata import version

from threadpoolctl import threadpool_info

from sscor_accessor import set_options

from . import growth, peers, startup

PARTS = {"peers": peers, "growth": growth, "startup": startup}

packages = ["numpy", "pandas", "numba", "xarray", "xskillscore", "pingouin"]
print(f"Python {platform.python_version()} on {platform.machine()}")
print(", ".join(f"{name} {version(name)}" for name in packages))
blas = {
    (p.get("architecture"), p["num_threads"]) for p in threadpool_info() if p["user_api"] == "blas"
}
print("BLAS kernel and threads:", *blas)
set_options(threads=2, progress=False)
for name in sys.argv[1:] or PARTS:
    PARTS[name].main()
