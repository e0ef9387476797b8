"""What a function's bytecode refers to."""

import dis
from dataclasses import dataclass
from functools import cache
from types import CodeType


@dataclass(frozen=True)
class References:
    names: tuple[str, ...]  # every global and attribute name
    globals: tuple[str, ...]
    assigned: frozenset[str]  # attributes that it stores to
    imports: tuple[tuple[int, str], ...]  # (leading dots, module)


@cache
def references(code: CodeType) -> References:
    """Covers nested functions and comprehensions too."""
    instructions = [i for i in dis.get_instructions(code) if i.opname != "EXTENDED_ARG"]
    names = set(code.co_names)
    loaded = {i.argval for i in instructions if i.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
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
