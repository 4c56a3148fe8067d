"""Writing tables into the pages of docs/evidence/, and checking that they are current.

A page marks the place of a study's tables with two comments. The first holds a digest of the
study's source and of the tables, so an edit to either shows until the study has run again.
"""

import contextlib
import hashlib
import io
import re
import sys
from pathlib import Path

from sscor_accessor import __version__

ROOT = Path(__file__).parents[2]
FOLDER = ROOT / "docs" / "evidence"
BLOCK = re.compile(
    r"<!-- written by (?P<source>\S+) (?P<digest>\w+) -->\n(?P<text>.*?)<!-- end -->", re.S
)


def digest(source, text):
    """Return the digest of a script, by its path in the project, and of what it printed."""
    both = (ROOT / source).read_text(encoding="utf-8") + text
    return hashlib.sha256(both.encode()).hexdigest()[:12]


def blocks():
    """Yield each page with each of its blocks."""
    for page in sorted(FOLDER.glob("*.md")):
        for block in BLOCK.finditer(page.read_text(encoding="utf-8")):
            yield page, block


class _Echo(io.StringIO):
    def __init__(self):
        super().__init__()
        self._screen = sys.stdout

    def write(self, text):
        self._screen.write(text)
        self._screen.flush()
        return super().write(text)


@contextlib.contextmanager
def writing(module):
    """Put what is printed meanwhile into the block of a module, unless there is an error."""
    source = Path(module.__file__).relative_to(ROOT).as_posix()
    if not any(block["source"] == source for _, block in blocks()):
        marks = f"<!-- written by {source} new -->\n<!-- end -->"
        raise SystemExit(f"No page in {FOLDER} has a place for these tables. Add:\n{marks}")
    with contextlib.redirect_stdout(_Echo()) as printed:
        yield
    text = f"\n{printed.getvalue().strip()}\n\n*Written by version {__version__}.*\n\n"
    page, block = next(found for found in blocks() if found[1]["source"] == source)
    new = f"<!-- written by {source} {digest(source, text)} -->\n{text}<!-- end -->"
    page.write_text(block.string.replace(block[0], new), encoding="utf-8")
