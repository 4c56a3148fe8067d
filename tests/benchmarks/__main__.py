"""`make bench`. Name parts to run only those: python -m tests.benchmarks peers checks.

Each part but `release` writes its table into docs/evidence/speed.md. Words after colons choose rows
of two parts, as in peers:rolling or release:cov:ranks, and then the rows are only printed.
"""

import contextlib
import sys
import warnings

from sscor_accessor import AssumptionWarning, TiedDataWarning, set_options
from tests.studies import pages

from . import assumptions, growth, peers, release, startup, validation

PARTS = {
    "peers": peers,
    "checks": assumptions,
    "validation": validation,
    "growth": growth,
    "startup": startup,
    "release": release,
}

set_options(threads=2, progress=False)
for category in (AssumptionWarning, TiedDataWarning):  # the ratings earn both
    warnings.simplefilter("ignore", category)
for argument in sys.argv[1:] or PARTS:
    name, *words = argument.split(":")
    part = PARTS[name]
    with contextlib.nullcontext() if words or part is release else pages.writing(part):
        part.main(*[words] * bool(words))
