"""How LLVM is run on our functions."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import llvmlite.binding as llvm
from numba.core import codegen, compiler, config
from numba.extending import register_jitable
from numba.np import arrayobj


def library_for(generator: Any, name: str, *, inlined: bool) -> Any:
    generator = copy.copy(generator)
    generator._pass_builder = partial(_pass_builder, generator._tm)
    if inlined:
        return _Inlined(generator, name)
    library = _Library(generator, name)
    library.enable_object_caching()
    return library


@contextmanager
def thrifty() -> Iterator[None]:
    """Spares Numba's own library two costs, for as long as one of our functions compiles."""
    plain = compiler.CompilerBase.compile_extra
    if getattr(plain, "thrifty", False):
        yield
        return

    def compile_extra(pipeline: Any, function: Any) -> Any:
        state = pipeline.state
        inner = state.flags.no_cpython_wrapper  # so only compiled code can call it
        if inner and type(pipeline) is compiler.Compiler:
            state.library = library_for(state.targetctx.codegen(), "numba", inlined=True)
        return plain(pipeline, function)

    compile_extra.thrifty = True  # type: ignore[attr-defined]
    complaint, arrayobj.raise_with_shape_context = arrayobj.raise_with_shape_context, _misfit
    compiler.CompilerBase.compile_extra = compile_extra
    try:
        yield
    finally:
        compiler.CompilerBase.compile_extra, arrayobj.raise_with_shape_context = plain, complaint


@register_jitable
def _misfit(given: Any, wanted: Any) -> None:
    """Numba's message has the shapes in it, and its string handling takes seconds to compile."""
    raise ValueError("cannot assign to a slice from an array of another shape")


def _pass_builder(
    machine: Any, opt: int | None = None, loop_vectorize: bool = True, **_: Any
) -> Any:
    """Loops here seldom pass twenty turns. Unrolling them costs more than it saves."""
    options = llvm.create_pipeline_tuning_options(speed_level=config.OPT if opt is None else opt)
    options.loop_vectorization, options.slp_vectorization = loop_vectorize, False
    options.loop_unrolling = options.loop_interleaving = False
    return llvm.create_pass_builder(machine, options)


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """As Numba does, but it also builds the passes anew for each mere declaration."""
        module.data_layout = self.codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self.codegen._function_pass_manager()
                passes.run(function, builder)


class _Inlined(_Library):
    """Numba would optimise each function and make machine code of it, and then do both again for
    every caller that it is inlined in."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # callers get this copy, which keeps the bodies
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_final_module()
