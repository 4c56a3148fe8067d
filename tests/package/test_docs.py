"""The docstrings' examples, the manual's code blocks, and the example scripts."""

import doctest
import importlib
import pkgutil
import re
import runpy
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sscor_accessor
from tests.studies import pages

from .. import catalogue, samples
from ..checks import ROOT

NAMES = [each.name for each in pkgutil.walk_packages(sscor_accessor.__path__, "sscor_accessor.")]
MODULES = [importlib.import_module(name) for name in NAMES if "._kernels" not in name]
DOCTESTS = [t for module in MODULES for t in doctest.DocTestFinder().find(module) if t.examples]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("test", DOCTESTS, ids=lambda test: test.name)
def test_docstring(test):
    df = samples.frame(100)  # a verb's examples make their own data
    test.globs = {"np": np, "pd": pd, "xr": xr, "df": df}
    test.globs |= {"grid": xr.DataArray(df, dims=["time", "x"])}
    test.globs |= {"sscor_accessor": sscor_accessor, "stats": sscor_accessor.stats}
    report = []
    assert (
        not doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
        .run(test, out=report.append)
        .failed
    ), "".join(report)


@pytest.mark.filterwarnings("error::sscor_accessor.AssumptionWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, capsys):
    """Run the Python blocks in order. A text block right after one is what it prints."""
    text, names = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for code, printed in re.findall(r"```python\n(.*?)```(?:\s*```text\n(.*?)```)?", text, re.S):
        exec(code, names)
        assert capsys.readouterr().out.split() == printed.split()
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists()


@pytest.mark.filterwarnings("error::sscor_accessor.AssumptionWarning")
@pytest.mark.parametrize(
    ("command", "says", "writes"),
    [
        (
            "quickstart",
            r"weight height +0\.8 .* 0\.19 +11.*skewed, 10 % outliers +0\.(49|50) ",
            "estimators",
        ),
        (
            "rolling_markets",
            r"Pearson by up to 0\.35.*sscor by up to 0\.05.*day 662",
            "rolling_markets",
        ),
        ("sst_teleconnection", r"216 of 450.*243 of 450.*1998 is 1983", "sst_teleconnection"),
        ("paper_tables 10", "over 144 cells", "paper_figure"),
        ("portfolio 2021", "Ledoit", "portfolio"),
    ],
)
def test_example(command, says, writes, capsys, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "argv", command.split())
    runpy.run_path(str(ROOT / "examples" / f"{sys.argv[0]}.py"), run_name="__main__")
    assert re.search(says, capsys.readouterr().out, re.S)
    assert [path.stem for path in tmp_path.glob("build/*.png")] == [writes] * bool(writes)


def test_make_trust_measures_the_stated_coverage(capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["trust", "bias_and_coverage", "--repetitions", "100"])
    runpy.run_module("tests.studies", run_name="__main__")
    row = re.search(r"\| Cauchy, n = 200 \|(.*)\|", capsys.readouterr().out)[1]
    ours, _, pearson, *_ = map(float, row.split("|"))
    assert 88 <= ours <= 100
    assert pearson < 30


def test_each_page_of_evidence_holds_what_its_script_last_wrote():
    blocks = [block for _, block in pages.blocks()]
    stale = [b["source"] for b in blocks if b["digest"] != pages.digest(b["source"], b["text"])]
    assert not stale, "Run these again, as docs/evidence/index.md shows."
    scripts = (ROOT / "tests/studies").glob("*.py")
    studies = {path.name for path in scripts if "\ndef main(" in path.read_text(encoding="utf-8")}
    assert studies <= {block["source"].rpartition("/")[2] for block in blocks}


def test_the_catalogue_lists_the_checks_as_they_are():
    written = catalogue.PAGE.read_text(encoding="utf-8")
    assert written == catalogue.page(), "Run python -m tests.catalogue."


def test_help_describes_only_what_its_method_has():
    of_frames, of_arrays = sscor_accessor.DataFrameAccessor, sscor_accessor.XarrayAccessor
    assert not re.search('window|xarray|spatial"|Dürre', of_frames.overview.__doc__)
    assert "outliers : " in of_frames.overview.__doc__.partition("See Also")[2]
    assert '"spatial"' in of_arrays.test.__doc__
    assert "Dürre" in of_arrays.test.__doc__
