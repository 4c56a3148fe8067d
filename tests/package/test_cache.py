"""Whatever happens to the kernel cache ends in a recompile and the right result."""

import errno
import shutil
from pathlib import Path

import numpy as np
import pytest

from sscor_accessor._kernels.compiler import cache, jit

from ..checks import copy_of_package, run_python


def doubled(x):
    return 2 * x[0]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    if not jit.State.aided:
        pytest.skip("numba's own cache is in use")
    monkeypatch.setattr(cache, "FOLDERS", [tmp_path])
    return tmp_path


def was_cached(value=1.5):
    """Call a new dispatcher, as a later process would."""
    kernel = jit.kernel(doubled)
    assert kernel(np.array([value])) == 2 * value
    return bool(kernel.dispatcher.stats.cache_hits)


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:512] + bytes(4096) + data[4608:],
        lambda data: data[:-9] + bytes([data[-9] ^ 1]) + data[-8:],
    ],
    ids=["empty", "truncated", "zeros", "one bit"],
)
def test_a_damaged_file_heals(damage, folder):
    assert [was_cached(), was_cached()] == [False, True]
    (path,) = folder.rglob("*.nbc")
    path.write_bytes(damage(path.read_bytes()))
    assert [was_cached(), was_cached()] == [False, True]


def test_code_under_another_signatures_name_is_not_run(folder):
    assert [was_cached(1.5), was_cached(3)] == [False, False]
    first, second = folder.rglob("*.nbc")
    contents = first.read_bytes(), second.read_bytes()
    first.write_bytes(contents[1])
    second.write_bytes(contents[0])
    assert [was_cached(1.5), was_cached(3), was_cached(1.5), was_cached(3)] == [0, 0, 1, 1]


def test_kernels_load_from_any_folder_and_are_saved_in_one_that_is_writable(folder):
    image, blocked, own = folder / "image", folder / "file" / "below", folder / "own"
    (folder / "file").touch()  # it stops root too, which permissions would not
    cache.FOLDERS[:] = [image]
    assert not was_cached(1.5)
    cache.FOLDERS[:] = [blocked, own, image]
    assert [was_cached(1.5), was_cached(3), was_cached(3)] == [True, False, True]
    assert [len(list(each.iterdir())) for each in (image, own)] == [1, 1]


def test_a_full_disk(folder, monkeypatch):
    def fail(path, data):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fail)
    assert [was_cached(), was_cached()] == [False, False]
    assert not [path for path in folder.rglob("*") if path.is_file()]


def test_a_zipped_install(tmp_path):
    copy_of_package(tmp_path / "source")
    archive = Path(shutil.make_archive(tmp_path / "package", "zip", tmp_path / "source"))
    code = "import sscor_accessor as s; print(s.__file__, s.stats.qn([1, 2, 4, 8, 1000]))"
    for name in ("package.zip", "package.whl"):
        archive = archive.rename(tmp_path / name)
        places = {"PYTHONPATH": str(archive), "XDG_CACHE_HOME": str(tmp_path)}
        path, qn = run_python(code, cwd=tmp_path, **places).split()
        assert name in path
        assert qn == "3.0"


@pytest.mark.parametrize("name", ["_kernels/pairs/signs.py", "_base/constants.py"])
def test_editing_anything_that_kernels_use_renames_the_cache(name, tmp_path):
    code = "from sscor_accessor._kernels.compiler import cache; print(cache._source_digest())"
    callee = copy_of_package(tmp_path) / name
    before = run_python(code, cwd=tmp_path)
    callee.write_text(callee.read_text() + "# edited\n")
    assert run_python(code, cwd=tmp_path) != before


def test_a_folder_is_probed_with_one_open_and_left_clean(tmp_path, monkeypatch):
    opened, real_open = [], type(tmp_path).open

    def denying(path, mode="r", *arguments, **options):
        opened.append((path.parent.name, mode))
        if path.parent.name == "denied":
            raise PermissionError
        return real_open(path, mode, *arguments, **options)

    monkeypatch.setattr(cache, "FOLDERS", [tmp_path / "denied", tmp_path / "free"])
    monkeypatch.setattr(type(tmp_path), "open", denying)
    assert cache.writable_folder() == tmp_path / "free"
    assert opened == [("denied", "xb"), ("free", "xb")]
    assert not list((tmp_path / "free").iterdir())
