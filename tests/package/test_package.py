"""How the package imports, compiles and caches."""

import ast
import graphlib
import json
import os
import platform
import sys
import types

import numba
import pytest

from sscor_accessor._engine.request import Request
from sscor_accessor._engine.verbs import VERBS, Verb
from sscor_accessor._kernels.compiler import notice
from sscor_accessor._kernels.marginals import scales

from .. import samples
from ..checks import ROOT, copy_of_package, run_python

PACKAGE = ROOT / "sscor_accessor"
# Each layer may import from those before it only.
LAYERS = [
    {"_base"},
    {"_kernels", "_input"},
    {"_engine"},
    {"_arrays", "schemas"},
    {"stats"},
    {"_plot", "covariance"},
    {"_pandas", "_xarray"},
    {"__init__"},
    {"__main__"},
]


def test_imports_point_one_way():
    height = {name: at for at, layer in enumerate(LAYERS) for name in layer}
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                for target in [node.module] if node.module else [a.name for a in node.names]:
                    assert (
                        height.get(target.split(".")[0], height["__init__"]) < height[parts[0]]
                    ), (path, target)


def test_import_loads_nothing_heavy():
    code = """
        import sys, pandas, xarray
        before = set(sys.modules)
        import sscor_accessor
        print(*{name.split(".")[0] for name in set(sys.modules) - before})
    """
    loaded = set(run_python(code).split())
    assert "sscor_accessor" in loaded
    assert not loaded & {"numba", "llvmlite", "pandera", "scipy", "tqdm", "matplotlib", "dask"}


def test_without_dask_and_matplotlib():
    code = """
        import sys
        from importlib.machinery import PathFinder

        class Without(PathFinder):
            @classmethod
            def find_spec(cls, name, *arguments):
                if name not in ("dask", "distributed", "matplotlib"):
                    return super().find_spec(name, *arguments)

        sys.meta_path[sys.meta_path.index(PathFinder)] = Without
        import sscor_accessor
        from tests.samples import frame, grid

        cells, index = grid()
        print(cells.sscor.rolling(time=9).test(index, p_adjust="holm").rho.shape)
        try:
            frame().sscor.plot.heatmap()
        except ImportError as error:
            print(error)
    """
    shape, message = run_python(code).splitlines()
    assert shape == "(40, 2, 3)"
    assert 'pip install ".[plot]"' in message


@pytest.fixture(scope="module")
def first_call_without_a_cache(tmp_path_factory):
    """Compile afresh, at a terminal, in an install where no cache folder can be made."""
    folder = tmp_path_factory.mktemp("read-only")
    # A file in the folder's place stops root too, which permissions would not.
    blocked = copy_of_package(folder) / "_kernels" / "__pycache__"
    blocked.touch()
    code = """
        import io, json, sys, pandas, sscor_accessor
        sys.stderr = terminal = io.StringIO()
        terminal.isatty = lambda: True
        rho = pandas.Series([1, 2, 3, 5]).sscor.corr(pandas.Series([2, 4, 6, 10]))
        sys.stderr = sys.__stderr__
        from sscor_accessor._kernels.compiler import cache
        from sscor_accessor._kernels.marginals import summaries
        from sscor_accessor._kernels.pairs import pair_loop
        kernels = [summaries.of_one_range.dispatcher, pair_loop.fit.dispatcher]
        print(json.dumps({
            "rho": rho,
            "said": terminal.getvalue(),
            "folder": cache.writable_folder(),
            "code": [kernel.inspect_asm(kernel.signatures[0]) for kernel in kernels],
        }))
    """
    nowhere = dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"], str(blocked / "x"))
    return json.loads(run_python(code, cwd=folder, **nowhere))


@pytest.mark.xdist_group("compile")
def test_a_read_only_install_works_and_says_why_it_is_slow(first_call_without_a_cache):
    assert first_call_without_a_cache["folder"] is None
    assert first_call_without_a_cache["rho"] == 1
    assert first_call_without_a_cache["said"].count("compiling") == 1


@pytest.mark.xdist_group("compile")
@pytest.mark.skipif(platform.machine() != "x86_64", reason="names x86 instructions")
def test_inner_loops_use_vector_instructions(first_call_without_a_cache):
    describe, fit = first_call_without_a_cache["code"]
    assert "subpd" in describe
    assert all(name in fit for name in ("mulpd", "mulps", "rsqrt"))


def test_a_disabled_compiler_is_named():
    code = """
        import sscor_accessor
        try:
            sscor_accessor.stats.qn([1, 2, 4])
        except RuntimeError as error:
            print(error)
    """
    assert "NUMBA_DISABLE_JIT" in run_python(code, NUMBA_DISABLE_JIT="1")


def test_estimation_knows_nothing_of_inference():
    for folder in ("data", "estimate"):
        for path in (PACKAGE / "_engine" / folder).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.ImportFrom):
                    names = {*(node.module or "").split("."), *(a.name for a in node.names)}
                    assert not names & {"inference", "Inference", "request", "verbs"}, path


def test_no_modules_import_each_other_in_a_circle():
    def module(path):
        return ".".join(path.relative_to(ROOT).with_suffix("").parts)

    modules = {module(path): path for path in PACKAGE.glob("_*/**/*.py")}
    imports = {name: set() for name in modules}
    for name, path in modules.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = ".".join([*name.split(".")[: -node.level], *filter(None, [node.module])])
                imports[name] |= {base, *(f"{base}.{a.name}" for a in node.names)} & set(modules)
    order = list(graphlib.TopologicalSorter(imports).static_order())  # a circle raises
    steps = ["ranks.features", "covariates.rank_residuals", "pairs.block", "pairs.fit", "task"]
    places = [order.index(f"sscor_accessor._engine.estimate.{step}") for step in steps]
    assert places == sorted(places)


def test_an_unknown_verb_or_option_raises():
    with pytest.raises(KeyError):
        Request.of("scale", {})
    with pytest.raises(TypeError, match="margin"):
        Request.of("corr", {"margin": "ranks"})


@pytest.mark.parametrize("need", ["influences", "variance"])
def test_a_fit_refuses_what_the_verb_has_not_declared(need, monkeypatch):
    verb = Verb("corr", measure=lambda fit, options: {"rho": getattr(fit, need)})
    monkeypatch.setitem(VERBS, "corr", verb)
    with pytest.raises(RuntimeError, match=f"Declare Needs.{need}=True"):
        samples.frame().sscor.corr()


def test_after_the_compile_command_nothing_compiles():
    code = """
        import runpy, sys, warnings
        sys.argv = ["sscor_accessor", "compile"]
        runpy.run_module("sscor_accessor", run_name="__main__")

        from sscor_accessor._kernels.compiler.jit import Kernel, State
        from tests.samples import frame, grid
        kernels = {
            f"{name}.{key}": value.dispatcher
            for name, module in sys.modules.items() if name.startswith("sscor_accessor._kernels.")
            for key, value in vars(module).items()
            if isinstance(value, Kernel)
        }
        warnings.simplefilter("ignore")
        df, (cells, index) = frame(90, "abcd", gaps=0.03), grid(60, gaps=0.02)
        key = df.index.day % 9
        for margins in ("raw", "ranks", "normal_scores"):
            for view in (df.sscor, df.round().sscor.resample("MS"), df.sscor.lagged([1, 2])):
                covar = ["d", key.astype("category")]
                view.test(margins=margins, weights=df.a.abs(), covar=covar, cluster_by=key)
                view.test(margins=margins, dependence="serial")
                view.test(margins=margins, permutations=9)
            df.sscor.ewm(span=20).cov(margins=margins)
            df.sscor.changepoint(margins=margins, window=11)
            df.sscor.test(margins=margins, top=2)
            single = cells.astype("float32").sscor
            single.test(cells[0], ["lat", "lon"], margins=margins, dependence="spatial")
            paired = {"groups": "lat", "paired": True, "cluster_by": "time.year"}
            single.compare(index, "time", margins=margins, **paired)
        df.sscor.test(reweight=True, weights=df.a.abs(), cluster_by=key), df.sscor.slope(df.a)
        df.sscor.outliers(), df.sscor.resample("MS").outliers(covar="d")
        df.sscor.overview(), df.sscor.groupby(key).overview(df.a)
        df.sscor.diagnose(), df.sscor.sscm(), df.sscor.cov(method="joint")
        print({k: len(v.signatures) for k, v in kernels.items() if len(v.signatures) != 1})
        print(State.aided)
    """
    *progress, others, aided = run_python(code).splitlines()
    # A kernel that the shorter compiler refuses would only make every first call slow.
    assert aided == str(not os.environ.get("SSCOR_STOCK_NUMBA"))
    assert progress[0] == "[1/16] estimates"
    assert others == "{}"  # every kernel has been compiled, and for one signature only


def test_a_notebook_is_told_of_compiling(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "ipykernel", types.ModuleType("ipykernel"))
    monkeypatch.setattr(notice.LISTENER, "said", False)
    numba.njit(getattr(scales.qn_rank, "py_func", scales.qn_rank))(5)
    assert "compiling" in capsys.readouterr().err
