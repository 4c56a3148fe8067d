"""The manual's catalogue of warnings, from the checks' records: python -m tests.catalogue."""

import inspect
from pathlib import Path

from sscor_accessor._engine.diagnostics import checks  # noqa: F401 - importing them lists them
from sscor_accessor._engine.diagnostics.records import Check

PAGE = Path(__file__).parents[1] / "docs" / "warnings.md"
MARK = "<!-- The rest is written by tests/catalogue.py. -->\n"
#: The heading for each module of checks.
TITLES = {
    "values": "Skew, ties and codes",
    "outliers": "Outliers",
    "neighbours": "Autocorrelation",
    "keys": "Clusters and groups",
    "calendar": "Trends, cycles and dates",
    "covariates": "Covariates",
    "shifts": "Change points",
    "lags": "Lags",
    "fits": "Estimates and matrices",
    "results": "Tests and comparisons",
}


def named_checks(kind=Check):
    """Yield the checks of all stages."""
    for each in kind.__subclasses__():
        yield from [each] if hasattr(each, "name") else named_checks(each)


def page():
    """Return the page, with a row for each check under the heading of its module."""
    rows = {title: [] for title in TITLES.values()}
    for check in named_checks():
        words = " ".join(inspect.getdoc(check).split())
        title = TITLES[check.__module__.rpartition(".")[2]]
        rows[title].append(f"| {check.name} | {words} |\n")
    header = "| check | what it finds, and what to do |\n|---|---|\n"
    tables = (f"\n## {title}\n\n{header}{''.join(lines)}" for title, lines in rows.items())
    introduction = PAGE.read_text(encoding="utf-8").partition(MARK)[0]
    return introduction + MARK + "".join(tables)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
