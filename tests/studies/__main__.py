"""`make trust`: python -m tests.studies [study ...] [--repetitions N]."""

import argparse
import contextlib
import importlib
import warnings
from pathlib import Path

import sscor_accessor

from . import pages

REPETITIONS = 2000
SOURCES = [Path(block["source"]) for _, block in pages.blocks()]
STUDIES = [source.stem for source in SOURCES if source.parent.name == "studies"]

parser = argparse.ArgumentParser(description="Write the tables of docs/evidence/.")
parser.add_argument("studies", nargs="*", metavar="study", help=f"any of {', '.join(STUDIES)}")
parser.add_argument("--repetitions", type=int, help=f"only print, with others than {REPETITIONS}")
arguments = parser.parse_args()

with warnings.catch_warnings():
    warnings.simplefilter("ignore", sscor_accessor.TiedDataWarning)
    warnings.simplefilter("ignore", sscor_accessor.AssumptionWarning)
    for name in arguments.studies or STUDIES:
        study = importlib.import_module(f".{name}", __package__)
        with contextlib.nullcontext() if arguments.repetitions else pages.writing(study):
            study.main(arguments.repetitions or REPETITIONS)
