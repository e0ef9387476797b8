"""Extends methods that Numba already has, such as `array.mean` and `rng.normal`.

Numba does not let anyone add a form to an existing method. So where a call needs our form, a
compiler rule wraps the receiver in a `Box`, and we define the methods of `Box`.
"""

from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

from numba.core import imputils, ir, types
from numba.extending import intrinsic, overload_method

from bench_core.compiler.ir_editor import Editor, expression_of


class Box(NamedTuple):
    value: Any


# Tells whether a call needs our form, from the receiver's type, the arguments' types and the
# keywords' names.
Needs = Callable[[Any, list[Any], set[str]], bool]
_needs: dict[str, Needs] = {}


def boxed_method(name: str, needs: Needs, chooser: Callable[..., Any]) -> None:
    """Register our own compiled form of the array or generator method `name`. `chooser` is its
    Numba overload, and is used only for the calls that the test `needs` accepts."""
    _needs[name] = needs
    overload_method(types.BaseNamedTuple, name, prefer_literal=True, strict=False)(chooser)


def box_receivers(editor: Editor) -> None:
    """A compiler rule that redirects method calls to our own forms where Numba's fall short. It
    does so by wrapping the object whose method is called in a `Box`."""
    calls = {
        call.func.name: call
        for statement in editor.statements()
        if (call := expression_of(statement)) and call.op == "call" and (call.args or call.kws)
    }
    methods: dict[str, Any] = {}
    for statement in editor.statements():
        found = expression_of(statement)
        if (
            found
            and found.op == "getattr"
            and found.attr in _needs
            and statement.target.name in calls
        ):
            if not isinstance(editor.constant(found.value), ModuleType):
                methods[statement.target.name], statement.value = found, ir.Const(None, found.loc)
        elif found and found.op == "call" and (method := methods.get(found.func.name)):
            given = [*found.args, *(value for _, value in found.kws)]
            packed = editor.assign(ir.Expr.build_tuple(given, found.loc))
            box = _boxer(method.attr, {name for name, _ in found.kws})
            receiver = editor.call(box, method.value, packed)
            found.func = editor.assign(ir.Expr.getattr(receiver, method.attr, found.loc))


def _boxer(name: str, keywords: set[str]) -> Any:
    """Make a Numba intrinsic that wraps an object in a `Box` if this call of its method `name`
    needs our form of the method. Otherwise the intrinsic returns the object as it is."""

    @intrinsic
    def box(typing: Any, receiver: Any, given: Any) -> Any:
        wanted = _needs[name](receiver, list(given), keywords)
        kind = types.NamedUniTuple(receiver, 1, Box) if wanted else receiver

        def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
            value = context.make_tuple(builder, kind, values[:1]) if wanted else values[0]
            return imputils.impl_ret_borrowed(context, builder, kind, value)

        return kind(receiver, given), emit

    return box


def function_of(source: str, **scope: Any) -> Any:
    """Execute generated source with `scope` as its globals, and return its last function.

    Source is generated because Numba needs each function's parameters to be written out.
    """
    scope = {"__name__": __name__, **scope}
    exec(source, scope)
    return list(scope.values())[-1]


def is_absent(kind: Any) -> bool:
    """Whether an overload's argument is None or was left out."""
    return kind is None or isinstance(kind, types.NoneType | types.Omitted)
