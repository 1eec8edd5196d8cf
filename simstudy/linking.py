"""A kernel and all that it calls are optimised and made into machine code once, together.

Left to itself numba does both for each function, and again inside each caller, so that a function
five calls deep is compiled six times.
"""

import gc
from collections.abc import Callable
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.typing.templates import Signature


class _Part(JITCodeLibrary):
    """One function's instructions, which wait for a kernel to link them."""

    def finalize(self) -> None:
        self._finalized = True


class _Whole(JITCodeLibrary):
    def finalize(self) -> None:
        self._entries = {one.name for one in self._final_module.functions if not one.is_declaration}
        # The linker takes only what is already called for, so callers have to come first.
        self._linking_libraries = list(reversed(_callees_first(self, {})))[1:]
        super().finalize()

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration and function.name not in self._entries:
                function.linkage = "internal"
        super()._optimize_final_module()


def _callees_first(library: Any, found: dict[Any, None]) -> dict[Any, None]:
    if library not in found:
        for callee in library._linking_libraries if isinstance(library, _Part | _Whole) else ():
            _callees_first(callee, found)
        found[library] = None
    return found


def _on_a_roomy_stack(call: Callable[[Any], Any], argument: object) -> Any:
    """CPython maps a small block for frames, and unmaps it, whenever calls cross a block's end.

    The compiler's deep calls do so 300,000 times. This frame is so large that it gets a block of
    a megabyte, whose other half holds them all.
    """
    return call(argument)


_on_a_roomy_stack.__code__ = _on_a_roomy_stack.__code__.replace(co_stacksize=2**16)


class KernelCompiler(Compiler):
    def compile_extra(self, function: Callable[..., object]) -> Any:
        self.state.library = _Whole(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        collecting = gc.isenabled()
        gc.disable()  # searching the compiler's live objects would take a tenth of the time
        try:
            compiled = _on_a_roomy_stack(super().compile_extra, function)
        finally:
            if collecting:
                gc.collect(1)
                gc.enable()
        for environment in compiled._find_referenced_environments():  # a part needs it to print
            compiled.library.codegen.set_env(environment.env_name, environment)
        return compiled


class PartCompiler(Compiler):
    def compile_extra(self, function: Callable[..., object]) -> Any:
        context = self.state.targetctx = self.state.targetctx.subtarget()
        self.state.library = _Part(context.codegen(), function.__qualname__)
        # There is no machine code to enter. numba still needs a built-in to know the function by.
        context.get_executable = lambda *_: object().__sizeof__
        compiled = super().compile_extra(function)
        if not context.enable_nrt and not self.state.flags.forceinline:
            # These are the shared loops, and a copy in each caller would only take time to compile.
            own = compiled.library.get_function(compiled.fndesc.llvm_func_name)
            own.add_function_attribute("noinline")
        if not context.enable_nrt:
            for node, signature in compiled.type_annotation.calltypes.items():
                if getattr(node, "op", "") == "call" and _returns_memory(context, signature):
                    raise TypeError(f"{function.__name__} would leak an array: make it `inner`.")
        return compiled


def _returns_memory(context: Any, signature: Signature) -> bool:
    return context.data_model_manager[signature.return_type].contains_nrt_meminfo()
