"""Chooses the LLVM optimisation passes for our functions, to shorten compile times."""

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
    """Return a Numba code library that uses our choice of LLVM passes. Set `inlined` for a function
    that is always inlined into its callers."""
    generator = copy.copy(generator)
    generator._pass_builder = partial(_pass_builder, generator._tm)
    if inlined:
        return _Inlined(generator, name)
    library = _Library(generator, name)
    library.enable_object_caching()
    return library


@contextmanager
def faster_compiling() -> Iterator[None]:
    """Within this context, Numba is patched to compile its own library functions more quickly.

    Functions that will be inlined are not optimised by themselves, and slice assignment gets a
    simpler error message.
    """
    original = compiler.CompilerBase.compile_extra
    if getattr(original, "faster_compiling", False):
        yield
        return

    def compile_extra(pipeline: Any, function: Any) -> Any:
        state = pipeline.state
        inner = state.flags.no_cpython_wrapper  # then only compiled code can call the function
        if inner and type(pipeline) is compiler.Compiler:
            state.library = library_for(state.targetctx.codegen(), "numba", inlined=True)
        return original(pipeline, function)

    compile_extra.faster_compiling = True  # type: ignore[attr-defined]
    original_raise, arrayobj.raise_with_shape_context = (
        arrayobj.raise_with_shape_context,
        _raise_shape_mismatch,
    )
    compiler.CompilerBase.compile_extra = compile_extra
    try:
        yield
    finally:
        compiler.CompilerBase.compile_extra, arrayobj.raise_with_shape_context = (
            original,
            original_raise,
        )


@register_jitable
def _raise_shape_mismatch(given: Any, wanted: Any) -> None:
    """Replace Numba's error, whose formatting of the shapes takes seconds to compile."""
    raise ValueError("cannot assign to a slice from an array of another shape")


def _pass_builder(
    machine: Any, opt: int | None = None, loop_vectorize: bool = True, **_: Any
) -> Any:
    """Build LLVM's passes without loop unrolling, which does not pay for our short loops."""
    options = llvm.create_pipeline_tuning_options(speed_level=config.OPT if opt is None else opt)
    options.loop_vectorization, options.slp_vectorization = loop_vectorize, False
    options.loop_unrolling = options.loop_interleaving = False
    return llvm.create_pass_builder(machine, options)


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Optimise as Numba does, but without building passes for mere declarations."""
        module.data_layout = self.codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self.codegen._function_pass_manager()
                passes.run(function, builder)


class _Inlined(_Library):
    """A library for a function that is always inlined, so it needs no machine code of its own.

    Numba would optimise it and generate its code, and then do both again in every caller.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # callers get this copy, which keeps the bodies
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_final_module()
