"""A disk cache for kernels that damage, a full disk and other processes cannot break.

Numba's own keeps an index of numbered files, without a lock or a checksum. Here each compiled
signature has one file, named after it, which carries its checksum. Whatever is wrong with a file,
the kernel is compiled again.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
import pickle
import uuid
from collections.abc import Callable
from importlib import resources
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import caching, serialize

from .._base.errors import PACKAGE


@functools.cache
def _source_digest() -> str:
    """Numba misses edits to a callee in another file, and to constants, which compile in."""
    root = resources.files(PACKAGE)
    sources = [each for each in (root / "_kernels").iterdir() if each.name.endswith(".py")]
    sources = [*sorted(sources, key=lambda each: each.name), root / "_base" / "constants.py"]
    return hashlib.sha256(b"".join(each.read_bytes() for each in sources)).hexdigest()


class _Files:
    """Stands in for numba's ``IndexDataCacheFile``."""

    def __init__(self, folder: str, name: str) -> None:
        self._folder, self._name = Path(folder), name
        self._versions = _source_digest(), numba.__version__, llvmlite.__version__

    def _path(self, key: Any) -> Path:
        digest = hashlib.sha256(repr((self._versions, key)).encode()).hexdigest()
        return self._folder / f"{self._name}.{digest[:24]}.nbc"

    def _checksum(self, key: Any, payload: bytes) -> bytes:
        return hashlib.sha256(self._path(key).name.encode() + payload).digest()

    def load(self, key: Any) -> Any:
        content = self._path(key).read_bytes()
        checksum, payload = content[:32], content[32:]
        return pickle.loads(payload) if checksum == self._checksum(key, payload) else None

    def save(self, key: Any, data: Any) -> None:
        payload, draft = serialize.dumps(data), self._folder / f"{uuid.uuid4().hex}.tmp"
        try:
            draft.write_bytes(self._checksum(key, payload) + payload)
            os.replace(draft, self._path(key))
        finally:
            draft.unlink(missing_ok=True)


class _Cache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _Files(self.cache_path, self._impl.filename_base)

    def load_overload(self, signature: Any, context: Any) -> Any:
        with contextlib.suppress(Exception):
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(signature, data)


def attach(dispatcher: Any) -> None:
    """Cache a kernel, unless no folder is writable or its sources cannot be read."""
    with contextlib.suppress(RuntimeError, OSError, ValueError):
        dispatcher._cache = _Cache(dispatcher.py_func)
