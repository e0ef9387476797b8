"""Helps our compiler rules to read and edit a function in Numba's intermediate representation."""

from collections.abc import Callable, Iterator
from typing import Any

from numba.core import ir, ir_utils, types
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.extending import intrinsic

from bench_core.compiler.error_messages import RuntimeCheckError, instruction_at


class Editor:
    """Edits a function in Numba's intermediate representation. It walks through the statements, and
    can insert new ones before the current one.

    After type inference, it also records the types of whatever it inserts.
    """

    def __init__(self, state: Any) -> None:
        self.function, self.typing = state.func_ir, state.typingctx
        self.checked: bool = state.targetctx.enable_boundscheck
        self._state = state

    def statements(self) -> Iterator[Any]:
        """Yield each statement in turn. Edits take effect as the iteration passes them."""
        for _, block in sorted(self.function.blocks.items()):
            self._scope, self._body = block.scope, list[Any]()
            for statement in block.body:
                self.loc, self._dropped = statement.loc, False
                yield statement
                if not self._dropped:
                    self._body.append(statement)
            block.body = self._body
        self.function._definitions = ir_utils.build_definitions(self.function.blocks)

    def drop(self) -> None:
        """Remove the current statement."""
        self._dropped = True

    def type_of(self, variable: Any) -> Any:
        """Return a variable's inferred type, without any `Literal` or `Optional` around it."""
        kind = types.unliteral(self._state.typemap[variable.name])
        return kind.type if isinstance(kind, types.Optional) else kind

    def definition(self, variable: Any) -> Any:
        """Return the expression that gave a variable its value, or None if there are several."""
        return ir_utils.guard(ir_utils.get_definition, self.function, variable)

    def constant(self, variable: Any) -> Any:
        """Return the value of a variable that holds a constant or a global, and otherwise None."""
        found = self.definition(variable)
        return found.value if isinstance(found, ir.Const | ir.Global | ir.FreeVar) else None

    def callee(self, call: Any) -> Any:
        """Return the library function that is called, the name of the method, or None."""
        if not self._state.typemap:
            return self.constant(call.func)
        key = getattr(self.type_of(call.func), "typing_key", None)
        key = key[-1] if isinstance(key, tuple) else key
        return key.rpartition(".")[2] if isinstance(key, str) else key

    def receiver(self, call: Any) -> Any:
        """Return the variable whose method is called, or None."""
        method = self.definition(call.func)
        return method.value if getattr(method, "op", "") == "getattr" else None

    def parameters(self, call: Any) -> dict[str, Any]:
        """Return a call's arguments by name, as far as Numba knows the names."""
        signature = self._state.calltypes[call].pysig
        return dict(zip(signature.parameters if signature else (), call.args)) | dict(call.kws)

    def assign(self, value: Any, target: Any = None, kind: Any = None) -> Any:
        """Insert an assignment of `value` to `target`, or to a new variable, and return the
        variable."""
        # Numba would merge a variable with a temporary's name into a later array expression.
        target = target or self._scope.redefine("shiftbench", self.loc)
        self._body.append(ir.Assign(value, target, self.loc))
        if self._state.typemap:
            self._state.typemap[target.name] = kind or self._state.typemap[value.name]
        return target

    def call(self, function: Any, *arguments: Any) -> Any:
        """Insert a call of `function`, and return the variable that holds its result."""
        self.typing.refresh()
        kind = self.typing.resolve_value_type(function)
        name = self.assign(ir.Global("shiftbench", function, self.loc), kind=kind)
        call = ir.Expr.call(name, list(arguments), (), self.loc)
        if not self._state.typemap:
            return self.assign(call)
        signature = kind.get_call_type(self.typing, tuple(map(self.type_of, arguments)), {})
        self._state.calltypes[call] = signature
        return self.assign(call, kind=signature.return_type)

    def require(self, test: Callable[..., Any], reason: str, first: Any, second: Any) -> None:
        """Insert a run-time check, which raises `reason` with the current line if it fails.

        `test(context, builder, types, values)` emits the condition on `first` and `second`.
        """
        place = instruction_at(self._state.func_id.code, self.loc.line)

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            holds = test(context, builder, signature.args, values)
            with builder.if_then(builder.not_(holds), likely=False):
                context.call_conv.return_user_exc(builder, RuntimeCheckError, (reason, *place))
            return context.get_dummy_value()

        self.call(intrinsic(lambda typing, a, b: (types.none(a, b), emit)), first, second)


def expression_of(statement: Any) -> Any:
    """Return the expression that a statement assigns, or None."""
    value = getattr(statement, "value", None)
    return value if isinstance(value, ir.Expr) else None


def replace(statement: Any, old: Any, new: Any) -> None:
    """Make a statement read the variable `new` in place of `old`. Its target is unchanged."""
    if expression := expression_of(statement):
        ir_utils.replace_vars_inner(expression, {old.name: new})
        return
    for role in ("index", "value"):  # the operands of `target[index] = value`
        if getattr(statement, role) is old:
            setattr(statement, role, new)


def as_pass(*rules: Callable[[Editor], None]) -> type:
    """Make a Numba compiler pass that applies the rules in order."""

    @register_pass(mutates_CFG=False, analysis_only=False)
    class Rules(FunctionPass):
        _name = f"shiftbench_{rules[0].__name__}"

        def __init__(self) -> None:
            super().__init__()

        def run_pass(self, state: Any) -> bool:
            state.func_ir._definitions = ir_utils.build_definitions(state.func_ir.blocks)
            for rule in rules:
                rule(Editor(state))
            return True

    return Rules
