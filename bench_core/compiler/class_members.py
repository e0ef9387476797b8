"""What a class gives its instances: methods, also by `super()`, properties and constants."""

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
    name, _, child = name.partition(_AFTER)
    classes = list(cls.__mro__)
    if child:
        classes = classes[[_tag(each) for each in classes].index(child) + 1 :]
    return next((vars(each)[name] for each in classes if name in vars(each)), None)


def function_in(member: Any) -> FunctionType | None:
    """The code of a method, a static method or a property."""
    inner = member.fget if type(member) is property else member
    inner = member.__func__ if type(member) is staticmethod else inner
    return inner if isinstance(inner, FunctionType) else None


def functions_named(cls: type, name: str, overridden: bool) -> list[FunctionType]:
    """With `overridden`, also those that only `super()` reaches."""
    members = [vars(each)[name] for each in cls.__mro__ if name in vars(each)]
    return list(filter(None, map(function_in, members if overridden else members[:1])))


@cache
def constants_of(cls: type) -> tuple[str, ...]:
    """Their names. Compiled code reads them as fields."""
    names = dict.fromkeys(name for each in cls.__mro__ for name in vars(each) if name[:2] != "__")
    members = {name: member_of(cls, name) for name in names}
    # Tuples of text, such as an agent's needs, would only slow the start of every run.
    texts = {k for k, v in members.items() if type(v) is tuple and all(type(x) is str for x in v)}
    return tuple(k for k, v in members.items() if isinstance(v, _CONSTANTS) and k not in texts)


def syntax_tree(function: FunctionType) -> ast.FunctionDef | None:
    """Its source, with the file's line numbers; or None if that is gone or has changed."""
    try:
        lines, first = inspect.getsourcelines(function.__code__)
        (tree,) = ast.parse(textwrap.dedent("".join(lines))).body
    except (OSError, SyntaxError, ValueError):
        return None
    if not isinstance(tree, ast.FunctionDef) or tree.name != function.__code__.co_name:
        return None
    return ast.increment_lineno(tree, first - 1)


def without_super(function: FunctionType) -> CodeType:
    """Numba cannot read the instructions of `super()`, so such code is made again from source."""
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
    """A class may have its base's name."""
    return f"{cls.__name__}{len(cls.__mro__)}"
