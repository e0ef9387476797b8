"""Looks up a class's methods, properties and constants for the compiler, and rewrites `super()`."""

import ast
import inspect
import textwrap
from functools import cache
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from bench_core.compiler.error_messages import CompileError, remember_lines
from bench_core.errors import start_of

_AFTER = "__after__"  # `super().learn` in the class Mine becomes `self.learn__after__Mine`
_CONSTANTS = (bool, int, float, tuple, np.generic, np.ndarray, list)


def member_of(cls: type, name: str) -> Any:
    """Return the class attribute `name`, or None. The name may stand for a `super()` lookup."""
    name, _, child = name.partition(_AFTER)
    classes = list(cls.__mro__)
    if child:
        classes = classes[[_tag(each) for each in classes].index(child) + 1 :]
    return next((vars(each)[name] for each in classes if name in vars(each)), None)


def function_in(member: Any) -> FunctionType | None:
    """Return the function behind a method, a static method or a property, and otherwise None."""
    if type(member) is property:
        member = member.fget
    elif type(member) is staticmethod:
        member = member.__func__
    return member if isinstance(member, FunctionType) else None


def functions_named(cls: type, name: str, overridden: bool) -> list[FunctionType]:
    """Return the function that `name` means in a class. `overridden` adds those of its bases."""
    members = [vars(each)[name] for each in cls.__mro__ if name in vars(each)]
    return list(filter(None, map(function_in, members if overridden else members[:1])))


@cache
def constants_of(cls: type) -> tuple[str, ...]:
    """Return the names of a class's constants, which compiled code reads as fields."""
    names = dict.fromkeys(
        name for each in cls.__mro__ for name in vars(each) if not name.startswith("__")
    )
    members = {name: member_of(cls, name) for name in names}
    # Tuples of text, such as an agent's needs, would only slow the start of every run.
    texts = {k for k, v in members.items() if type(v) is tuple and all(type(x) is str for x in v)}
    return tuple(k for k, v in members.items() if isinstance(v, _CONSTANTS) and k not in texts)


def syntax_tree(function: FunctionType) -> ast.FunctionDef | None:
    """Parse a function's source, with the file's line numbers. Return None if it is unavailable."""
    try:
        lines, first = inspect.getsourcelines(function.__code__)
        (tree,) = ast.parse(textwrap.dedent("".join(lines))).body
    except (OSError, SyntaxError, ValueError):
        return None
    if not isinstance(tree, ast.FunctionDef) or tree.name != function.__code__.co_name:
        return None
    return ast.increment_lineno(tree, first - 1)


def without_super(function: FunctionType) -> CodeType:
    """Return a function's code with each `super().name` rewritten as an attribute of `self`.

    Numba cannot read the bytecode of `super()`, so the function is compiled again from its source.
    """
    code = function.__code__
    if "super" not in code.co_names or "__class__" not in code.co_freevars:
        return code
    cls = (function.__closure__ or ())[code.co_freevars.index("__class__")].cell_contents
    if (tree := syntax_tree(function)) is None:
        reason = "super() needs the source of this method. Keep the class in a file"
        raise CompileError(f"cannot compile: {reason}{start_of(function)}")
    tree.decorator_list, own = [], code.co_varnames[0]
    for node in ast.walk(tree):
        call = node.value if isinstance(node, ast.Attribute) else None
        if isinstance(call, ast.Call) and ast.unparse(call.func) == "super":
            assert isinstance(node, ast.Attribute)
            child = ast.unparse(call.args[0]) if call.args else cls.__name__
            after = cls if child == cls.__name__ else function.__globals__[child]
            node.value = ast.copy_location(ast.Name(own, ast.Load()), call)
            node.attr += _AFTER + _tag(after)
    free = ", ".join(name for name in code.co_freevars if name != "__class__")
    module: Any = ast.parse(f"def outer({free}):\n class {cls.__name__}: pass")
    module.body[0].body[0].body = [tree]
    made = compile(module, code.co_filename, "exec")
    for name in ("outer", cls.__name__, tree.name):
        made = next(c for c in made.co_consts if isinstance(c, CodeType) and c.co_name == name)
    remember_lines(made)
    return made


def _tag(cls: type) -> str:
    """Return a name for a class that also tells it from a base class of the same name."""
    return f"{cls.__name__}{len(cls.__mro__)}"
