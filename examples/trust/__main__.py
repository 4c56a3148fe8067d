"""`make trust`: python -m examples.trust [study ...] [--repetitions N]."""

import argparse
import importlib
import warnings

import sscor_accessor

STUDIES = [
    "shuffled",
    "series",
    "serial",
    "trends",
    "gaps",
    "panels",
    "keys",
    "fields",
    "alarms",
    "simulated",
    "adjusted",
    "partial",
    "covariates",
    "differences",
    "small",
    "screens",
    "risk",
    "ticks",
    "tables",
    "limits",
    "outliers",
    "checks",
    "advice",
    "crossed",
    "lags",
    "stations",
    "silent",
    "reweighting",
    "reweighted_sizes",
]

parser = argparse.ArgumentParser(description="Print the tables of docs/trust.md.")
parser.add_argument("studies", nargs="*", metavar="study", help=f"any of {', '.join(STUDIES)}")
parser.add_argument("--repetitions", type=int, default=4000)
arguments = parser.parse_args()

with warnings.catch_warnings():
    warnings.simplefilter("ignore", sscor_accessor.TiedDataWarning)
    warnings.simplefilter("ignore", sscor_accessor.AssumptionWarning)
    for study in arguments.studies or STUDIES:
        importlib.import_module(f".{study}", __package__).main(arguments.repetitions)
