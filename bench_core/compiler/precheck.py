"""Finds in the source, at once, all that is sure not to compile. Numba would find one at a time.

It follows only calls that it can place, and stops at a test that Numba might settle beforehand,
since what is never reached need not compile.
"""

import ast
import inspect
from collections.abc import Iterator, Mapping
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core import errors, types
from numba.core.registry import cpu_target

from bench_core.compiler import library
from bench_core.compiler.class_members import function_in, member_of, tree_of
from bench_core.compiler.dependencies import is_own_module
from bench_core.compiler.error_messages import (
    FLOAT_INDEX,
    NO_REPLACEMENT,
    REPLACEMENTS,
    CompileError,
)
from bench_core.compiler.instance_type import InstanceType
from bench_core.errors import users_line
from bench_core.marks import mark_of

_SYNTAX: Mapping[type, str] = {
    ast.Import: "move the import to the top of the file",
    ast.ImportFrom: "move the import to the top of the file",
    ast.Global: "a global cannot change. Keep the value in a field",
    ast.ClassDef: "move the class to the top level of the file",
}

Problem = tuple[str, int, str]  # a file, a line and what to do


def precheck(state: InstanceType, methods: Mapping[str, int | None]) -> None:
    """The work starts at `methods`, each with the position of a parameter that is a float."""
    library.meet_imports()
    cpu_target.target_context.refresh()
    cpu_target.typing_context.refresh()
    todo = [(state, function_in(member_of(state.cls, name)), at) for name, at in methods.items()]
    problems: dict[str, Problem] = {}
    for owner, function, at in todo:  # grows on the way
        if function and (tree := tree_of(function)):
            check = _FunctionCheck(owner, function, at)
            for line, text in check.problems(tree):
                problems.setdefault(text, (function.__code__.co_filename, line, text))
            todo += [each for each in check.calls if each not in todo]
    lines = [text + users_line([(file, line)]) for file, line, text in sorted(problems.values())]
    if len(lines) == 1:
        raise CompileError(f"cannot compile: {lines[0]}")
    if lines:
        raise CompileError("\n  - ".join([f"cannot compile, for {len(lines)} reasons:", *lines]))


class _FunctionCheck:
    def __init__(self, owner: InstanceType | None, function: FunctionType, at: int | None) -> None:
        self._owner, self._function, self._names = owner, function, function.__code__.co_varnames
        self._float = self._names[at] if at and at < function.__code__.co_argcount else None
        self._stored: set[str] = set()
        self.calls: list[tuple[Any, FunctionType | None, None]] = []

    def problems(self, tree: ast.FunctionDef) -> Iterator[tuple[int, str]]:
        names = (node for node in ast.walk(tree) if isinstance(node, ast.Name))
        self._stored = {node.id for node in names if isinstance(node.ctx, ast.Store)}
        for statement in tree.body:
            nodes = list(ast.walk(statement))
            if any(self._may_be_settled(getattr(node, "test", None)) for node in nodes):
                return
            for node in nodes:
                if text := self._problem(node):
                    yield getattr(node, "lineno", statement.lineno), text

    def _may_be_settled(self, test: ast.AST | None) -> bool:
        """Unless it reads a number out of a field or an array, it may be known beforehand."""
        nodes = list(ast.walk(test)) if test else []
        known = [node.id for node in nodes if isinstance(node, ast.Name)]
        return (
            bool(nodes)
            and (
                not any(name in self._names for name in known)
                or "isinstance" in known
                or any(
                    isinstance(n, ast.Is | ast.IsNot) or getattr(n, "attr", "") == "ndim"
                    for n in nodes
                )
            )
            and not self._tests_a_refused_field(nodes)
        )

    def _tests_a_refused_field(self, nodes: list[ast.AST]) -> bool:
        return any(isinstance(node, ast.Attribute) and self._attribute(node) for node in nodes)

    def _problem(self, node: ast.AST) -> str | None:
        if isinstance(node, ast.Attribute):
            return self._attribute(node) or self._global(node)
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load):
            return self._global(node)
        if isinstance(node, ast.Subscript) and self._float and self._float not in self._stored:
            indices = getattr(node.slice, "elts", [node.slice])
            if isinstance(self._type(node.value), types.Array | types.List) and any(
                getattr(index, "id", None) == self._float for index in indices
            ):
                return FLOAT_INDEX.format(self._float)
        if isinstance(node, ast.Call) and self._chooses_without_replacement(node):
            return NO_REPLACEMENT
        return _SYNTAX.get(type(node))

    def _chooses_without_replacement(self, call: ast.Call) -> bool:
        given = [*call.args[2:3], *(each.value for each in call.keywords if each.arg == "replace")]
        return (
            isinstance(call.func, ast.Attribute)
            and call.func.attr == "choice"
            and isinstance(self._type(call.func.value), types.NumPyRandomGeneratorType)
            and any(isinstance(each, ast.Constant) and each.value is False for each in given)
        )

    def _type(self, node: ast.AST) -> Any:
        """Of `self`, or of a field or a part's field."""
        if isinstance(node, ast.Name):
            own = node.id in self._names[:1] and node.id not in self._stored
            return self._owner if own else None
        owner = self._type(node.value) if isinstance(node, ast.Attribute | ast.Subscript) else None
        if isinstance(node, ast.Attribute) and isinstance(owner, InstanceType):
            return owner.fields.get(node.attr)
        part = getattr(owner, "dtype", None)
        return part if isinstance(node, ast.Subscript) and isinstance(part, InstanceType) else None

    def _attribute(self, node: ast.Attribute) -> str | None:
        owner, name = self._type(node.value), node.attr
        if isinstance(owner, types.NumPyRandomGeneratorType):
            lacking = name not in ("choice", "multivariate_normal") and hasattr(
                np.random.Generator, name
            )
            if lacking and cpu_target.typing_context.resolve_getattr(owner, name) is None:
                return _lacking(f"rng.{name}", name)
        if not isinstance(owner, InstanceType) or name in owner.offsets or name.startswith("__"):
            return None
        member = member_of(owner.cls, name)
        if name in owner.fields or not (function := function_in(member)):
            return owner.why_missing(name)
        self.calls.append((None if type(member) is staticmethod else owner, function, None))
        return None

    def _global(self, node: ast.Name | ast.Attribute) -> str | None:
        value, name = self._value(node), ast.unparse(node)
        if isinstance(value, FunctionType) and mark_of(value):
            self.calls.append((None, inspect.unwrap(value), None))
        elif isinstance(value, list | dict | set):
            return f"the global {name} does not compile. Make it a tuple or a NumPy array"
        elif callable(value) and not mark_of(value):
            try:
                cpu_target.typing_context.resolve_value_type(value)
            except (ValueError, errors.NumbaError):
                if isinstance(value, type) and is_own_module(inspect.getmodule(value)):
                    return f"{name} is a plain class. Put @compiled on it, or use super()"
                if not isinstance(value, FunctionType) or "-packages" in value.__code__.co_filename:
                    return _lacking(name, getattr(value, "__name__", ""))
                return f"{name}() is plain Python. Put @compiled on it"
        return None

    def _value(self, node: ast.AST) -> Any:
        code, scope = self._function.__code__, self._function.__globals__
        if isinstance(node, ast.Attribute):
            module = self._value(node.value)
            return getattr(module, node.attr, None) if isinstance(module, ModuleType) else None
        local = (*code.co_varnames, *code.co_cellvars, *code.co_freevars, *self._stored)
        if isinstance(node, ast.Name) and node.id not in local and node.id in code.co_names:
            return scope.get(node.id)
        return None


def _lacking(spelled: str, name: str) -> str:
    instead = REPLACEMENTS.get(name, "it out as a loop, or remove @compiled")
    return f"{spelled} does not compile. Write {instead}"
