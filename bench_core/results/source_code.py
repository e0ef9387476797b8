"""Reads a component's source files, to digest their syntax and find the data files they name."""

import ast
import hashlib
import os
import sys
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

from bench_core.components.component import Component
from bench_core.fingerprint.digests import digest_of
from bench_core.results.manifest import Code

_CORE_FOLDER = Path(__file__).parent.parent
_PARSED_FILES = 256  # many components share their files; this is more than all bundled plugins have


def code_of(component: Component) -> Code:
    """Return the digests of a component's code. A class defined in a notebook has no source file,
    so it gets only a bytecode digest."""
    own = getattr(sys.modules.get(component.cls.__module__), "__file__", None)
    in_a_file = component.address.origin == "file" or own in component.fingerprint.files
    digests = sorted(_syntax_digest(content) for _, content in _files(component))
    return Code(
        syntax=digest_of(component.cls.__qualname__, digests) if in_a_file and digests else "",
        bytecode=component.fingerprint.digest,
    )


def files_in_source(component: Component) -> dict[str, Path]:
    """Find the files named by string literals in the class, or in the definitions that it uses.

    The rest of a script is ignored, because the suites and results that it names are not inputs.
    """
    if component.bundled:
        return {}
    definitions: dict[str, list[tuple[Path, ast.stmt]]] = {}
    for file, content in _files(component):
        for statement in _parsed(content).body:
            for name in _defined_by(statement):
                definitions.setdefault(name, []).append((file, statement))
    found, waiting = {}, [cls.__name__ for cls in component.cls.__mro__]
    while waiting:
        for file, statement in definitions.pop(waiting.pop(), []):
            for node in ast.walk(statement):
                match node:
                    case ast.Name(id=name) | ast.Attribute(attr=name) | ast.alias(name=name):
                        waiting.append(name)
                    case ast.Constant(value=str(text)) if not text.endswith(".py"):
                        for path in (file.parent / text, Path(text)):
                            if os.path.isfile(path):  # noqa: PTH113  (Path raises on long text)
                                found[text] = path
    return found


def _defined_by(statement: ast.stmt) -> Iterator[str]:
    """Yield the names that a top-level statement defines."""
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        yield statement.name
        return
    for node in ast.walk(statement):
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.alias) and node.asname:
            yield node.asname


def _files(component: Component) -> Iterator[tuple[Path, bytes]]:
    """Yield the path and content of the component's source files, except those of bench_core."""
    for file in map(Path, component.fingerprint.files):
        if not file.is_relative_to(_CORE_FOLDER) and os.access(file, os.R_OK):
            yield file, file.read_bytes()


@lru_cache(maxsize=_PARSED_FILES)
def _parsed(content: bytes) -> ast.Module:
    """Parse a source file. A file that is not Python, such as an extension, gives an empty tree."""
    try:
        return ast.parse(content)
    except (SyntaxError, ValueError):
        return ast.Module([], [])


@lru_cache(maxsize=_PARSED_FILES)
def _syntax_digest(content: bytes) -> str:
    tree = _parsed(content)
    return hashlib.sha256(" ".join(_tokens(tree)).encode() if tree.body else content).hexdigest()


def _tokens(tree: ast.AST) -> Iterator[str]:
    """Serialize a syntax tree, as `ast.dump` does, but alike under every version of Python.

    Docstrings are left out. So are empty fields and empty pieces of f-strings, which vary with the
    version.
    """
    waiting: list[object] = [tree]
    while waiting:
        node = waiting.pop()
        if isinstance(node, ast.Constant):
            yield ascii(node.value)
        elif isinstance(node, ast.AST):
            fields = {k: v for k, v in sorted(ast.iter_fields(node)) if v is not None and v != []}
            if isinstance(node, ast.JoinedStr):
                fields["values"] = [v for v in node.values if getattr(v, "value", None) != ""]
            yield f"{type(node).__name__}({','.join(fields)})"
            waiting += fields.values()
        elif isinstance(node, list):
            items = [item for item in node if not _is_docstring(item)]
            yield f"[{len(items)}]"
            waiting += items
        else:
            yield ascii(node)


def _is_docstring(node: object) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
