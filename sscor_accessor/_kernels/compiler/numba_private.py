"""Every use of numba's private names: a shorter compiler, and a cache of our own.

Both are optional aids. If anything here is missing or fails, ``jit`` uses numba's public interface.

Numba would optimise each helper, with all that it calls, and turn it into machine code that never
runs. Here a helper stays as unoptimised IR until it is linked into a kernel, and a kernel is
optimised once: the pass before it only serves reference counts, which kernels do not have.
"""

import pickle
from collections.abc import Callable
from typing import Any

import numba
from numba.core import codegen, compiler, serialize
from numba.core.types.misc import unliteral

from . import cache

# Python allocates every array, so kernels need no reference counts (_nrt), which are slow. They
# have no array expressions to rewrite either.
_FLAGS = {"_nrt": False, "no_cfunc_wrapper": True, "no_rewrites": True}


class _NoEngine:
    """Takes the place of the code generator, in which a helper has no address."""

    def set_env(self, name: str, env: Any) -> None:
        """Store nothing: only code with Python objects reads its environment."""


class _Kernel(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        passes = self._codegen._module_pass_manager(opt=2)
        manager, *builder = passes if isinstance(passes, tuple) else [passes]  # as in numba 0.61
        manager.run(self._final_module, *builder)


class _Helper(_Kernel):
    codegen = _NoEngine()

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if not (function.is_declaration or "alwaysinline" in function.attributes):
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class _KernelCompiler(compiler.Compiler):
    """Numba's pipeline, with a code library of ours."""

    library: Any = _Kernel

    def __init__(self, typing: Any, target: Any, library: Any, *arguments: Any) -> None:
        library = self.library(target.codegen(), "sscor")
        library.enable_object_caching()
        super().__init__(typing, target, library, *arguments)


class _HelperCompiler(_KernelCompiler):
    library = _Helper


class _Cache:
    """Takes the place of numba's cache, whose index has neither a lock nor a checksum."""

    cache_path = None

    def __init__(self, function: Callable[..., Any]) -> None:
        self._kernel = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        name = cache.file_name(self._kernel, (signature, context.codegen().magic_tuple()))
        payload = cache.load(name)
        return payload and compiler.CompileResult._rebuild(context, *pickle.loads(payload))

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:  # addresses hold in this process only
            name = cache.file_name(self._kernel, (signature, result.codegen.magic_tuple()))
            cache.save(name, serialize.dumps(result._reduce()))


def _replace(owner: Any, name: str, value: Any) -> None:
    getattr(owner, name)  # were it renamed, numba would ignore ours in silence
    setattr(owner, name, value)


def kernel(function: Callable[..., Any], **flags: Any) -> Any:
    """Return a dispatcher that Python can call."""
    dispatcher = numba.njit(pipeline_class=_KernelCompiler, **_FLAGS, **flags)(function)
    _replace(dispatcher, "_cache", _Cache(function))
    return dispatcher


def helper(function: Callable[..., Any], **flags: Any) -> Any:
    """Return a dispatcher that only compiled code can call."""
    flags |= _FLAGS | {"no_cpython_wrapper": True, "pipeline_class": _HelperCompiler}
    dispatcher = numba.njit(**flags)(function)
    template = dispatcher.get_call_template

    def for_any_value(given: Any, named: Any) -> Any:  # numba would compile for each constant
        return template(tuple(map(unliteral, given)), named)

    dispatcher.get_call_template = for_any_value
    return dispatcher
