"""Compiles functions, with the helpers that they call."""

from collections.abc import Callable, Iterator
from functools import cache
from types import CellType, FunctionType, ModuleType
from typing import Any

import numba
from numba.core import compiler, errors, event, typed_passes

from bench_core.components.bytecode import references
from bench_core.components.fingerprint import fingerprint
from bench_core.contracts.compiled import mark_of, unwrap_kernel
from bench_core.engine.compiling.code_cache import CodeCache
from bench_core.engine.compiling.diagnosis import CompileError, diagnose
from bench_core.engine.compiling.writes import CheckWrites

_inner: dict[tuple[FunctionType, bool], Any] = {}


def compile_kernel(function: Callable[..., Any]) -> Any:
    """A function that Python calls. Its machine code is kept on disk."""
    assert isinstance(function, FunctionType)
    return outer_function(function, boundscheck=True)


def while_compiling(begin: Callable[[], None], end: Callable[[], None]) -> None:
    """From now on, call these round each spell of compiling or of loading code. Spells nest."""
    hooks = {"on_start": lambda *_: begin(), "on_end": lambda *_: end()}
    event.register("numba:compiler_lock", type("Spell", (event.Listener,), hooks)())


def outer_function(function: FunctionType, *, boundscheck: bool) -> Any:
    dispatcher = _dispatcher(function, boundscheck=boundscheck, nogil=True)
    _link_helpers(function, dispatcher.py_func)
    dispatcher._cache = CodeCache(f"{_digest(function)} {boundscheck}")
    return dispatcher


def inner_function(function: FunctionType, boundscheck: bool) -> Any:
    """A method or helper that only compiled code calls."""
    key = (function, boundscheck)
    if key not in _inner:
        _inner[key] = _dispatcher(
            function, boundscheck=boundscheck, forceinline=True, no_cpython_wrapper=True
        )
        _link_helpers(function, _inner[key].py_func)  # afterwards, since a helper may recurse
    return _inner[key]


def helpers_of(function: FunctionType) -> Iterator[FunctionType]:
    """The marked functions that this one names, directly or through a module."""
    names = references(function.__code__).names
    pending, modules = _referents(function), set()
    while pending:
        value = pending.pop()
        if isinstance(value, FunctionType) and mark_of(value):
            yield unwrap_kernel(value)
        elif isinstance(value, ModuleType) and value not in modules:
            modules.add(value)
            pending += [vars(value)[name] for name in names if name in vars(value)]


def _referents(function: FunctionType) -> list[Any]:
    scope = function.__globals__
    found = [scope[name] for name in references(function.__code__).globals if name in scope]
    return found + [cell.cell_contents for cell in function.__closure__ or ()]


@cache
def _digest(function: FunctionType) -> str:
    return fingerprint(function).digest


def _dispatcher(function: FunctionType, **options: bool) -> Any:
    """Compile a copy, so that the user's own function and module stay plain Python."""
    cells = tuple(CellType(cell.cell_contents) for cell in function.__closure__ or ())
    copy = FunctionType(
        function.__code__, dict(function.__globals__), None, function.__defaults__, cells
    )
    copy.__kwdefaults__ = function.__kwdefaults__
    # Symbols are named after this. Code from other processes must not clash with other source.
    copy.__qualname__ = f"{function.__qualname__}_{_digest(function)[:16]}"
    return numba.njit(
        copy, error_model="numpy", no_cfunc_wrapper=True, pipeline_class=_Pipeline, **options
    )


def _link_helpers(function: FunctionType, copy: FunctionType) -> None:
    if not any(helpers_of(function)):
        return
    used = references(function.__code__)
    shims: dict[ModuleType, ModuleType] = {}

    def link(value: Any) -> Any:
        if isinstance(value, FunctionType) and (mark := mark_of(value)):
            return inner_function(unwrap_kernel(value), mark.boundscheck)
        if not isinstance(value, ModuleType) or value.__name__.startswith(("numpy", "math")):
            return value
        if value not in shims:
            shim = shims[value] = ModuleType(value.__name__)
            vars(shim).update(vars(value))
            vars(shim).update({n: link(vars(value)[n]) for n in used.names if n in vars(value)})
        return shims[value]

    scope = copy.__globals__
    scope.update({name: link(scope[name]) for name in used.globals if name in scope})
    for cell in copy.__closure__ or ():
        cell.cell_contents = link(cell.cell_contents)


class _Pipeline(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(CheckWrites, typed_passes.NopythonTypeInference)
        passes.finalize()
        return [passes]

    def compile_extra(self, function: FunctionType) -> Any:
        try:
            return super().compile_extra(function)
        except (CompileError, errors.ForceLiteralArg):
            raise
        except Exception as error:
            raise diagnose(function, error) from None
