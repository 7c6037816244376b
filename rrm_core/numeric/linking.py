"""Compile a helper only as part of the kernels that call it.

numba makes machine code of every function, with all that it calls, and does so again for each
constant that it is passed. Down a chain of helpers that is most of a cold start.
"""

import functools
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import codegen, compiler, imputils, registry
from numba.core.typing import templates


class _HelperLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Holds one function's code, and only names the libraries that it needs."""

    def finalize(self) -> None:
        self._finalized = True


class _KernelLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    def finalize(self) -> None:
        for library in self._linking_libraries:  # which grows
            if isinstance(library, _HelperLibrary):
                needed = library._linking_libraries
                self._linking_libraries += [x for x in needed if x not in self._linking_libraries]
        # A function is linked only if something already calls it, so callers go first.
        self._linking_libraries.sort(key=_depth, reverse=True)
        super().finalize()

    def _optimize_final_module(self) -> None:
        # An array is seven arguments, and a private function can drop those that it never reads.
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr" and function.name.startswith("_ZN"):
                function.linkage = "internal"
        super()._optimize_final_module()


def _depth(library: Any) -> int:
    if not isinstance(library, _HelperLibrary):
        return 0
    return 1 + max(map(_depth, set(library._linking_libraries)), default=0)


class KernelCompiler(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


def register_helper(function: Callable[..., Any], options: dict[str, Any]) -> None:
    """Let kernels and other helpers call the function, with positional arguments."""

    @functools.cache
    def compiled(arguments: tuple[Any, ...]) -> Any:
        cpu, flags = registry.cpu_target, compiler.Flags()
        cpu.options.parse_as_flags(flags, options | {"nopython": True})
        flags.no_compile = True
        library = _HelperLibrary(cpu.target_context.codegen(), function.__qualname__)
        return compiler.compile_extra(
            cpu.typing_context, cpu.target_context, function, arguments, None, flags, {}, library
        )

    class Typing(templates.AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            return None if keywords else compiled(tuple(map(types.unliteral, arguments))).signature

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = compiled(signature.args)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, arguments)

    templates.infer_global(function, types.Function(Typing))
    imputils.lower_builtin(function, types.VarArg(types.Any))(call)
