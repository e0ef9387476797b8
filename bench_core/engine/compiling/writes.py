"""Refuses the writes that Numba would let through in silence."""

from typing import Any

from numba.core import errors, ir, types
from numba.core.compiler_machinery import AnalysisPass, register_pass

from bench_core.engine.compiling.diagnosis import READ_ONLY, advice

_CHANGE_THEIR_FIRST = ("sort", "fill", "shuffle", "put", "putmask")


@register_pass(mutates_CFG=False, analysis_only=True)
class CheckWrites(AnalysisPass):
    """Numba casts a value to its field's type, 0.4 to 0 for one, and sorts read-only arrays."""

    _name = "shiftbench_check_writes"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for line in block.find_insts(ir.SetAttr):
                owner = state.typemap[line.target.name]
                value = types.unliteral(state.typemap[line.value.name])
                check = getattr(owner, "refusal", None)
                if check and (reason := check(line.attr, value, state.typingctx)):
                    raise errors.TypingError(advice(reason), loc=line.loc)
            for expression in block.find_exprs():
                for target in _written(expression, state.typemap):
                    if isinstance(target, types.Array) and not target.mutable:
                        raise errors.TypingError(advice(READ_ONLY), loc=expression.loc)
        return False


def _written(expression: Any, typemap: Any) -> list[Any]:
    """The types of what an expression changes in place."""
    if expression.op == "getattr" and expression.attr in _CHANGE_THEIR_FIRST:
        return [typemap[expression.value.name]]
    if expression.op != "call":
        return []
    called = getattr(typemap[expression.func.name], "typing_key", None)
    arguments = [typemap[argument.name] for argument in expression.args]
    name = called[-1] if isinstance(called, tuple) else getattr(called, "__name__", "")
    return arguments[:1] if name in _CHANGE_THEIR_FIRST[2:] else []
