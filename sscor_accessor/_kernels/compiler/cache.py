"""Files for compiled kernels, which damage, a full disk and other processes cannot break.

Each signature has one file, which carries its checksum. Whatever is wrong with a file, the kernel
is compiled again. Files are read from every folder, and saved in the first that is writable.
"""

import contextlib
import functools
import hashlib
import os
import sys
import uuid
from collections.abc import Iterator
from importlib import resources
from importlib.resources.abc import Traversable
from pathlib import Path

import llvmlite
import numba

from ..._base.errors import PACKAGE

_CHOSEN = os.environ.get("NUMBA_CACHE_DIR")
_USER_CACHE = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
#: The folder that the user names, the package's own, and the user's.
FOLDERS = [
    *([Path(_CHOSEN, PACKAGE)] if _CHOSEN else []),
    Path(__file__).parents[1] / "__pycache__",
    Path(os.path.expanduser(_USER_CACHE), PACKAGE),
]


def _sources_in(folder: Traversable) -> Iterator[Traversable]:
    """Yield the modules in a folder and below it, in a fixed order. It may lie in a zip file."""
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.is_dir():
            yield from _sources_in(entry)
        elif entry.name.endswith(".py"):
            yield entry


@functools.cache
def _source_digest() -> str:
    """Numba misses edits to a callee in another file, and to constants, which compile in."""
    root = resources.files(PACKAGE)
    sources = [*_sources_in(root / "_kernels"), root / "_base" / "constants.py"]
    return hashlib.sha256(b"".join(each.read_bytes() for each in sources)).hexdigest()


def file_name(kernel: str, key: object) -> str:
    """Name the file of a kernel. The ``key`` holds its signature and the processor."""
    versions = sys.version_info[:2], numba.__version__, llvmlite.__version__, _source_digest()
    return f"{kernel}.{hashlib.sha256(repr((versions, key)).encode()).hexdigest()[:24]}.nbc"


def _checksum(name: str, payload: bytes) -> bytes:
    return hashlib.sha256(name.encode() + payload).digest()


def writable_folder() -> Path | None:
    """Return the first folder that takes files."""
    for folder in FOLDERS:
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            # Not tempfile, which on Windows retries a denied folder almost for ever.
            probe = folder / f"{uuid.uuid4().hex}.tmp"
            probe.open("xb").close()
            probe.unlink()
            return folder
    return None


def load(name: str) -> bytes | None:
    """Return the content of the first sound file of this name."""
    for folder in FOLDERS:
        with contextlib.suppress(OSError):
            content = (folder / name).read_bytes()
            if content[:32] == _checksum(name, content[32:]):
                return content[32:]
    return None


def save(name: str, payload: bytes) -> None:
    """Write a file in one step, if that is possible."""
    if (folder := writable_folder()) is not None:
        draft = folder / f"{uuid.uuid4().hex}.tmp"
        try:
            draft.write_bytes(_checksum(name, payload) + payload)
            os.replace(draft, folder / name)
        except OSError:
            draft.unlink(missing_ok=True)
