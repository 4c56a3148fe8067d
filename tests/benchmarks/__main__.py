"""`make bench`. Name parts to run only those: python -m tests.benchmarks peers checks.

Words after colons choose rows of two parts, as in peers:rolling or release:cov:ranks.
"""

import platform
import sys
import warnings
from importlib.metadata import version

from threadpoolctl import threadpool_info

from sscor_accessor import AssumptionWarning, TiedDataWarning, set_options

from . import assumptions, growth, peers, release, startup, validation

PARTS = {
    "peers": peers,
    "checks": assumptions,
    "validation": validation,
    "growth": growth,
    "startup": startup,
    "release": release,
}

packages = ["numpy", "pandas", "numba", "xarray", "xskillscore", "pingouin"]
print(f"Python {platform.python_version()} on {platform.machine()}")
print(", ".join(f"{name} {version(name)}" for name in packages))
blas = {
    (p.get("architecture"), p["num_threads"]) for p in threadpool_info() if p["user_api"] == "blas"
}
print("BLAS kernel and threads:", *blas)
set_options(threads=2, progress=False)
for category in (AssumptionWarning, TiedDataWarning):  # the ratings earn both
    warnings.simplefilter("ignore", category)
for argument in sys.argv[1:] or PARTS:
    name, *words = argument.split(":")
    PARTS[name].main(*[words] * bool(words))
