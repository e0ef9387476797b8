"""Reads a function's bytecode for the names that it uses and for what determines its behaviour."""

import dis
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from types import CodeType

_LOADS_GLOBAL = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
# From Python 3.13, a class body stores its line number, and names in the order of a set.
_INCIDENTAL = ("__firstlineno__", "__static_attributes__")


@dataclass(frozen=True)
class References:
    names: tuple[str, ...]  # every global and attribute name
    globals: tuple[str, ...]
    assigned: frozenset[str]  # attributes that it stores to
    imports: tuple[tuple[int, str], ...]  # (leading dots, module)


@cache
def references(code: CodeType) -> References:
    """Return the names that code uses, including those in nested functions and comprehensions."""
    instructions = _instructions(code)
    names = set(code.co_names)
    loaded = {i.argval for i in instructions if i.opname in _LOADS_GLOBAL}
    assigned = {i.argval for i in instructions if i.opname == "STORE_ATTR"}
    # An import is preceded by its level and its from-list.
    imports = {
        (instructions[at - 2].argval, i.argval)
        for at, i in enumerate(instructions)
        if i.opname == "IMPORT_NAME"
    }
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            inner = references(constant)
            names.update(inner.names)
            loaded.update(inner.globals)
            assigned.update(inner.assigned)
            imports.update(inner.imports)
    return References(
        tuple(sorted(names)), tuple(sorted(loaded)), frozenset(assigned), tuple(sorted(imports))
    )


def behaviour(code: CodeType) -> tuple[object, ...]:
    """Return the code's instructions and constants, without anything that depends on its lines."""
    if _INCIDENTAL[0] not in code.co_names:
        return code.co_code, code.co_exceptiontable, code.co_consts
    # Constants go by value, as leaving one out may renumber the others.
    return code.co_exceptiontable, tuple(
        (i.opname, i.argval if i.opcode in dis.hasconst else i.arg)
        for i, following in pairwise(_instructions(code))
        if not (following.opname == "STORE_NAME" and following.argval in _INCIDENTAL)
    )


def _instructions(code: CodeType) -> list[dis.Instruction]:
    return [i for i in dis.get_instructions(code) if i.opname != "EXTENDED_ARG"]
