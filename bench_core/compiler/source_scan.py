"""After a compile error, scans an agent's source for its other problems, to report them together.

Numba stops at the first problem. The scan only adds to Numba's error and never refuses code by
itself, so a problem in a branch that Numba prunes does no harm.
"""

import ast
import inspect
from collections.abc import Iterator, Sequence
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core import errors, types
from numba.core.registry import cpu_target

from bench_core.compiled_mark import mark_of
from bench_core.compiler.class_members import function_in, member_of, syntax_tree
from bench_core.compiler.dependencies import is_own_module
from bench_core.compiler.error_messages import NO_REPLACEMENT, REPLACEMENTS, CompileError
from bench_core.compiler.instance_type import InstanceType
from bench_core.errors import users_line

_UNSUPPORTED_STATEMENTS: dict[type, str] = {
    ast.Import: "move the import to the top of the file",
    ast.ImportFrom: "move the import to the top of the file",
    ast.Global: "a global cannot change. Keep the value in a field",
    ast.ClassDef: "move the class to the top level of the file",
}
_ADDED_DRAWS = ("choice", "multivariate_normal")  # Numba lacks them, but `library/` adds them


def with_other_problems(
    error: CompileError, owner: InstanceType, methods: Sequence[str]
) -> CompileError:
    """Return an error that also lists the problems in `methods` and in the code that they call."""
    problems = sorted(_find_problems(owner, methods))
    reasons: dict[str, str] = {}  # each piece of advice is given once, with its first line
    for file, line, advice in problems:
        reasons.setdefault(advice, advice + users_line([(file, line)]))
    lines = list(reasons.values())
    # Where both name one line, the scan's advice is the more exact.
    if not any(str(error).endswith(users_line([(file, line)])) for file, line, _ in problems):
        lines.insert(0, str(error).removeprefix("cannot compile: "))
    if len(lines) == 1:
        return CompileError(f"cannot compile: {lines[0]}")
    return CompileError("\n  - ".join([f"cannot compile, for {len(lines)} reasons:", *lines]))


def _find_problems(owner: InstanceType, methods: Sequence[str]) -> Iterator[tuple[str, int, str]]:
    """Yield the file, the line and the advice for each problem."""
    todo: list[Any] = [(owner, function_in(member_of(owner.cls, name))) for name in methods]
    for self_type, function in todo:  # the list grows as calls are found
        if function and (tree := syntax_tree(function)):
            scan = _FunctionScan(self_type, function)
            for statement in tree.body:
                for node in ast.walk(statement):
                    if advice := scan.problem(node):
                        yield function.__code__.co_filename, getattr(node, "lineno", 0), advice
            todo += [call for call in scan.calls if call not in todo]


class _FunctionScan:
    """Looks through one function's syntax tree for code that will not compile. `self_type` is the
    Numba type of `self`, or None if the function is not a method."""

    def __init__(self, self_type: InstanceType | None, function: FunctionType) -> None:
        self._self_type, self._code = self_type, function.__code__
        self._globals = function.__globals__
        self.calls: list[tuple[InstanceType | None, FunctionType]] = []

    def problem(self, node: ast.AST) -> str | None:
        if isinstance(node, ast.Attribute):
            return self._attribute_problem(node) or self._global_problem(node)
        if isinstance(node, ast.Name):
            return self._global_problem(node)
        if isinstance(node, ast.Call) and self._chooses_without_replacement(node):
            return NO_REPLACEMENT
        return _UNSUPPORTED_STATEMENTS.get(type(node))

    def _chooses_without_replacement(self, call: ast.Call) -> bool:
        given = [*call.args[2:3], *(each.value for each in call.keywords if each.arg == "replace")]
        return (
            isinstance(call.func, ast.Attribute)
            and call.func.attr == "choice"
            and isinstance(self._type(call.func.value), types.NumPyRandomGeneratorType)
            and any(isinstance(each, ast.Constant) and each.value is False for each in given)
        )

    def _attribute_problem(self, node: ast.Attribute) -> str | None:
        owner, name = self._type(node.value), node.attr
        if isinstance(owner, types.NumPyRandomGeneratorType):
            is_draw = hasattr(np.random.Generator, name) and name not in _ADDED_DRAWS
            if is_draw and cpu_target.typing_context.resolve_getattr(owner, name) is None:
                return _unsupported(f"rng.{name}", name)
        if not isinstance(owner, InstanceType) or name in owner.offsets or name.startswith("__"):
            return None
        member = member_of(owner.cls, name)
        function = function_in(member)
        if name in owner.fields or not function:
            return owner.why_missing(name)
        self.calls.append((None if type(member) is staticmethod else owner, function))
        return None

    def _global_problem(self, node: ast.Name | ast.Attribute) -> str | None:
        value, name = self._global_value(node), ast.unparse(node)
        if isinstance(value, list | dict | set):
            return f"the global {name} does not compile. Make it a tuple or a NumPy array"
        if isinstance(value, FunctionType) and mark_of(value):
            self.calls.append((None, inspect.unwrap(value)))
        if not callable(value) or mark_of(value) or _numba_knows(value):
            return None
        if isinstance(value, type) and is_own_module(inspect.getmodule(value)):
            return f"{name} is a plain class. Put @compiled on it, or use super()"
        if isinstance(value, FunctionType) and "-packages" not in value.__code__.co_filename:
            return f"{name}() is plain Python. Put @compiled on it"
        return _unsupported(name, getattr(value, "__name__", ""))

    def _type(self, node: ast.AST) -> Any:
        """Return the Numba type of an expression such as `self`, `self.a` or `self.a.b`, and None
        for any other expression."""
        if isinstance(node, ast.Name) and node.id in self._code.co_varnames[:1]:
            return self._self_type
        if isinstance(node, ast.Attribute):
            owner = self._type(node.value)
            return owner.fields.get(node.attr) if isinstance(owner, InstanceType) else None
        if isinstance(node, ast.Subscript):
            item = getattr(self._type(node.value), "dtype", None)
            return item if isinstance(item, InstanceType) else None
        return None

    def _global_value(self, node: ast.AST) -> Any:
        """Return the value of a global or of a module's attribute, and otherwise None."""
        if isinstance(node, ast.Attribute):
            module = self._global_value(node.value)
            return getattr(module, node.attr, None) if isinstance(module, ModuleType) else None
        code = self._code
        local = (*code.co_varnames, *code.co_cellvars, *code.co_freevars)
        if isinstance(node, ast.Name) and node.id in code.co_names and node.id not in local:
            return self._globals.get(node.id)
        return None


def _numba_knows(function: object) -> bool:
    try:
        cpu_target.typing_context.resolve_value_type(function)
    except (ValueError, errors.NumbaError):
        return False
    return True


def _unsupported(as_written: str, name: str) -> str:
    instead = REPLACEMENTS.get(name, "it out as a loop, or remove @compiled")
    return f"{as_written} does not compile. Write {instead}"
