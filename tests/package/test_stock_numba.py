"""Without numba's private names, the kernels compile through its public interface."""

import ast

import pytest

from sscor_accessor._kernels.compiler import jit

from ..checks import ROOT, copy_of_package, run_python

# Each stands for a release of numba that renames something, so numba itself keeps working.
RENAMED = {
    "a module": ("numba.core.types.misc", "numba.core.types.gone"),
    "a flag": ('"_nrt"', '"_gone"'),
    "a method in the compiler": ("._module_pass_manager", "._gone"),
    "the cache's place": ('"_cache"', '"_gone"'),
}
# A small kernel, with a helper and vectors. `make test-stock-numba` runs all the others.
CODE = """
    import numpy as np
    from sscor_accessor._kernels.compiler import jit
    from sscor_accessor._kernels.inference import sums
    terms, out = np.sin(np.arange(100.0)).reshape(2, 50), np.empty((1, 1))
    sums.term_products(terms, np.array([0, 50]), np.array([0]), np.array([1]), out)
    assert np.isclose(out[0, 0], terms[0] @ terms[1])
    print(out[0, 0].hex(), jit.State.aided)
    print(len(sums.term_products.dispatcher.stats.cache_hits))
"""
pytestmark = pytest.mark.skipif(not jit.State.aided, reason="the aids are switched off")


def run_in(folder):
    places = {"NUMBA_CACHE_DIR": str(folder / "cache"), "XDG_CACHE_HOME": str(folder / "own")}
    return run_python(CODE, cwd=folder, PYTHONPATH=str(ROOT), **places).split()


def rename(folder, old, new):
    path = folder / "sscor_accessor" / "_kernels" / "compiler" / "numba_private.py"
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.fixture(scope="module")
def expected():
    product, aided, _ = run_python(CODE).split()
    assert aided == "True"  # else every call would be slow, and no test would notice
    return product


@pytest.mark.parametrize("names", RENAMED.values(), ids=RENAMED)
def test_a_missing_name_changes_no_result(names, expected, tmp_path):
    copy_of_package(tmp_path)
    rename(tmp_path, *names)
    assert run_in(tmp_path) == [expected, "False", "0"]


def test_the_fallback_has_a_cache_that_may_be_damaged(expected, tmp_path):
    copy_of_package(tmp_path)
    rename(tmp_path, "CompileResult._rebuild", "CompileResult._gone")
    assert [run_in(tmp_path)[1:] for _ in range(3)] == [
        ["True", "0"],
        ["False", "0"],
        ["False", "1"],
    ]
    for path in tmp_path.rglob("*.nbi"):
        path.write_bytes(b"damaged")
    assert run_in(tmp_path) == [expected, "False", "0"]


def test_private_names_stand_in_one_module():
    for path in (ROOT / "sscor_accessor").rglob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        modules = {str(node.module) for node in nodes if isinstance(node, ast.ImportFrom)}
        inner = {name for name in modules if name.startswith("numba.")} - {"numba.extending"}
        assert not inner or path.stem in ("numba_private", "notice"), path
