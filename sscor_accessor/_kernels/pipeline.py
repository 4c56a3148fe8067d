"""Compiling with less work than numba does by default. This leans on numba's private classes.

Numba would optimise each helper, with all that it calls, and turn it into machine code that never
runs. Here a helper stays as unoptimised IR until it is linked into a kernel, and a kernel is
optimised once: the pass before it only serves reference counts, which kernels do not have.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
from numba.core import codegen, compiler
from numba.core.types.misc import unliteral
from numba.core.untyped_passes import InlineClosureLikes, ReconstructSSA

# No kernel has a closure, or a name for values of two types. LLVM finds its own SSA form.
_IDLE = InlineClosureLikes, ReconstructSSA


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


class KernelCompiler(compiler.Compiler):
    """Numba's pipeline, with a code library of ours."""

    library: Any = _Kernel

    def __init__(self, typing: Any, target: Any, library: Any, *arguments: Any) -> None:
        library = self.library(target.codegen(), "sscor")
        library.enable_object_caching()
        super().__init__(typing, target, library, *arguments)

    def define_pipelines(self) -> list[Any]:
        """Leave out the passes that do nothing for kernels."""
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.passes = [each for each in passes.passes if each[0] not in _IDLE]
        passes.finalize()
        return [passes]


class _HelperCompiler(KernelCompiler):
    library = _Helper


def helper(function: Callable[..., Any], **flags: Any) -> Any:
    """Return a dispatcher that only compiled code can call."""
    dispatcher = numba.njit(no_cpython_wrapper=True, pipeline_class=_HelperCompiler, **flags)(
        function
    )
    template = dispatcher.get_call_template
    # Numba would compile anew for each constant that is passed.
    dispatcher.get_call_template = lambda given, named: template(
        tuple(map(unliteral, given)), named
    )
    return dispatcher
