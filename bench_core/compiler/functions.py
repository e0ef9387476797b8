"""Compiles functions and the helpers that they call, through our extended Numba pipeline."""

import inspect
from collections.abc import Callable
from functools import cache, wraps
from types import CellType, FunctionType, ModuleType
from typing import Any, cast

import numba
from numba.core import compiler, errors, event, typed_passes, untyped_passes
from numba.extending import is_jitted, overload

from bench_core.compiled_mark import mark_of, unwrap_kernel
from bench_core.compiler import array_views, library, list_types, runtime_checks, write_rules
from bench_core.compiler.class_members import without_super
from bench_core.compiler.code_cache import keep_on_disk
from bench_core.compiler.dependencies import (
    dependencies_of,
    handle_of,
    is_own_module,
    overloads_of,
    sources_of,
)
from bench_core.compiler.error_messages import CompileError, diagnose
from bench_core.compiler.ir_editor import as_pass
from bench_core.compiler.library.method_overloads import box_receivers
from bench_core.compiler.list_operations import fix_list_operations
from bench_core.compiler.llvm_passes import faster_compiling, library_for
from bench_core.compiler.new_parts import ClassHandle
from bench_core.fingerprint.bytecode import references

_BEFORE_TYPING = as_pass(
    runtime_checks.track_assignment,
    runtime_checks.widen_powers,
    box_receivers,
    list_types.type_empty_lists,
    array_views.copy_views_before_merging,
    array_views.view_diagonals,
)
_AFTER_TYPING = as_pass(
    array_views.copy_stored_views,
    write_rules.refuse_unsafe_writes,
    write_rules.copy_overlapping_operands,
    write_rules.keep_evaluation_order,
    runtime_checks.check_operands,
    fix_list_operations,
    array_views.view_ravels,
)
_inner: dict[tuple[object, str, bool], Any] = {}


def compile_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a `@kernel` function. It is compiled again if a global that it reads changes."""
    assert isinstance(function, FunctionType)
    checked = getattr(mark_of(function), "boundscheck", True)
    native = cache(lambda digest: outer_function(function, boundscheck=checked))
    if not dependencies_of(function).can_change:
        return cast(Callable[..., Any], native(""))
    return lambda *args, **keywords: native(dependencies_of(function).digest)(*args, **keywords)


def while_compiling(begin: Callable[[], None], end: Callable[[], None]) -> None:
    """Call `begin` and `end` around each period of compiling or loading code. Periods can nest."""
    hooks = {"on_start": lambda *_: begin(), "on_end": lambda *_: end()}
    event.register("numba:compiler_lock", type("CompilerLockListener", (event.Listener,), hooks)())


def outer_function(function: FunctionType, *, boundscheck: bool) -> Any:
    """Return a dispatcher for a function that Python calls. Its machine code is kept on disk."""
    copy = _link(_copy(function))
    dispatcher = numba.njit(copy, **_options(boundscheck=boundscheck, nogil=True))
    return keep_on_disk(dispatcher, f"{dependencies_of(function).digest} {boundscheck}")


def inner_function(helper: Any, boundscheck: bool) -> Any:
    """Return a dispatcher for a method or a helper that only compiled code calls.

    A helper that the user wrote with `numba.njit` keeps the options that affect its results.
    """
    jitted = is_jitted(helper)
    function = helper.py_func if jitted else helper
    key = (helper, dependencies_of(function).digest, boundscheck)
    if key not in _inner:
        if jitted:  # the helper may be passed around as a value, which takes a C wrapper
            options = _options(no_cfunc_wrapper=False) | _settings(helper.targetoptions)
            options["locals"] = helper.locals
        else:
            options = _options(boundscheck=boundscheck, forceinline=True, no_cpython_wrapper=True)
        dispatcher = _inner[key] = numba.njit(_copy(function), **options)
        _link(dispatcher.py_func)  # after it is in `_inner`, since a helper may call itself
        if jitted and not helper._can_compile:  # the user gave explicit signatures
            for signature in helper.nopython_signatures:
                dispatcher.compile(signature)
            dispatcher.disable_compile()
    return _inner[key]


@cache
def _overloaded(function: FunctionType, digest: str) -> FunctionType:
    """Return a copy of a function with the same Numba overloads, compiled by our pipeline."""
    stand_in = _copy(function)

    def register(template: Any) -> None:
        @wraps(template._overload_func)
        def choose(*args: Any, **keywords: Any) -> Any:
            chosen = template._overload_func(*args, **keywords)
            return _link(_copy(chosen)) if isinstance(chosen, FunctionType) else chosen

        options = _options(boundscheck=True) | _settings(template._jit_options)
        overload(stand_in, options, strict=False, prefer_literal=template.prefer_literal)(choose)

    for template in overloads_of(function):
        register(template)
    return stand_in


def _options(**own: bool) -> dict[str, Any]:
    return {"error_model": "numpy", "no_cfunc_wrapper": True, "pipeline_class": _Pipeline, **own}


def _settings(given: dict[str, Any]) -> dict[str, Any]:
    """Return those of a Numba helper's options that affect its results."""
    defaults = {"error_model": "python", "fastmath": False, "boundscheck": True}
    return defaults | {name: given[name] for name in defaults if given.get(name) is not None}


def _copy(function: FunctionType) -> FunctionType:
    """Copy a function for compiling, so that the user's function and module stay unchanged."""
    code, free = without_super(function), function.__code__.co_freevars
    known = dict(zip(free, function.__closure__ or ()))
    cells = tuple(CellType(known[name].cell_contents) for name in code.co_freevars)
    copy = FunctionType(code, dict(function.__globals__), None, function.__defaults__, cells)
    copy.__kwdefaults__ = function.__kwdefaults__
    _allow_by_position(copy)
    # LLVM symbols take this name. The digest keeps cached code of another version from clashing.
    copy.__qualname__ = f"{function.__qualname__}_{dependencies_of(function).digest[:16]}"
    return copy


def _allow_by_position(function: FunctionType) -> None:
    """Turn keyword-only parameters into ordinary ones, which Numba needs in a method."""
    code, parameters = function.__code__, inspect.signature(function).parameters.values()
    has_default = [each.default is not each.empty for each in parameters]
    variadic = code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS)
    if code.co_kwonlyargcount and not variadic and has_default == sorted(has_default):
        defaults = tuple(each.default for each in parameters if each.default is not each.empty)
        function.__code__ = code.replace(co_argcount=len(parameters), co_kwonlyargcount=0)
        function.__defaults__, function.__kwdefaults__ = defaults or None, None


def _link(copy: FunctionType) -> FunctionType:
    """In a copied function's globals and closure, replace each helper function by its compiled
    form, so that Numba can call it."""
    used = references(copy.__code__)
    shims: dict[ModuleType, ModuleType] = {}

    def link(value: Any) -> Any:
        if isinstance(value, FunctionType) and (mark := mark_of(value)):
            return inner_function(unwrap_kernel(value), mark.boundscheck)
        if handle := handle_of(value):
            return ClassHandle(handle)
        if is_jitted(value):
            return inner_function(value, True)
        if overloads_of(value):
            return _overloaded(value, "".join(dependencies_of(f).digest for f in sources_of(value)))
        if not is_own_module(value):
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
    return copy


class _Pipeline(compiler.CompilerBase):
    """Numba's nopython compiler pipeline, with our passes that keep Python's behaviour, and with
    short error messages."""

    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_BEFORE_TYPING, untyped_passes.InlineClosureLikes)
        passes.add_pass_after(_AFTER_TYPING, typed_passes.NopythonTypeInference)
        passes.finalize()
        return [passes]

    def compile_extra(self, function: FunctionType) -> Any:
        library.add_imported_libraries()
        generator, inlined = self.state.targetctx.codegen(), self.state.flags.forceinline
        self.state.library = library_for(generator, function.__qualname__, inlined=inlined)
        try:
            with faster_compiling():
                return super().compile_extra(function)
        except (CompileError, errors.ForceLiteralArg):
            raise
        except Exception as error:
            raise diagnose(function, error) from None
