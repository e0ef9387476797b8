"""Decides whether a user's code may be cached, by scanning its source against the allow-list.

The scan covers all the code that runs on import, in the user's other modules too, and each function
or class whose name that code mentions. It treats all the files as one namespace, and so follows a
name however it is passed between them. It may find too much, but that only means that a run is not
cached.
"""

import ast
import importlib.util
import re
import sys
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from types import ModuleType

from bench_core.cache.allow_list import NEED_A_SEED, UNSAFE_BUILTINS, is_allowed, is_unsafe_special
from bench_core.components.component import Component
from bench_core.components.local_files import load_file
from bench_core.fingerprint.libraries import is_users

# Any other decorator may register what it decorates, which then runs without being mentioned.
_PLAIN_DECORATORS = {"compiled", "kernel", "dataclass", "cache", "lru_cache", "staticmethod"}
# These lead from a path parameter to something that its content does not cover.
_BEYOND_A_PATH = {"parent", "parents", "with_name", "with_stem", "with_suffix", "cwd", "home"}
_BEYOND_A_PATH |= {"stat", "lstat"}


def impurity(component: Component, paths: Collection[str] = ()) -> str:
    """Return the first place where a component's code uses a name outside the allow-list, such as
    "os.environ (mine.py, line 7)", or "" if the code is pure and may be cached.

    `paths` has the names of the component's path parameters. Any function may be called with them.
    """
    with component.neighbours():
        classes = [cls for cls in component.cls.__mro__ if is_users(cls.__module__)]
        modules = [sys.modules.get(cls.__module__) for cls in classes]
        if component.address.origin == "file":
            modules.append(load_file(Path(component.address.place)))
        if None in modules:
            return "a class whose source cannot be found"
        names = [cls.__qualname__.partition(".")[0] for cls in classes]
        return _PurityScan(names, paths).first_finding(filter(None, modules))


def impurity_of_modules(modules: Iterable[ModuleType]) -> str:
    """Return the first use of a name outside the allow-list anywhere in `modules`, or "". Unlike
    `impurity`, this assumes that every definition may be used."""
    modules = list(modules)
    return _PurityScan([name for module in modules for name in vars(module)], ()).first_finding(
        modules
    )


class _PurityScan:
    """A search of a user's source files for a name that is outside the cache's allow-list. It
    visits only the code that runs on import or that the `mentioned` names can reach."""

    def __init__(self, mentioned: Iterable[str], paths: Collection[str]) -> None:
        self._mentioned, self._paths = set(mentioned), paths
        self._packages: dict[str, str] = {}  # the package of each file that has been read
        self._own_modules: set[str] = set()
        self._imported: dict[str, set[str]] = defaultdict(set)  # what each name may stand for
        self._optional: set[str] = set()  # arguments and variables that may be None
        # Code that is visited once its name is mentioned: the name, the file and the node.
        self._waiting: list[tuple[str, str, ast.AST]] = []
        self._reached: list[tuple[str, ast.AST, ast.AST]] = []  # the file, the node and its parent
        self._findings: list[str] = []

    def first_finding(self, modules: Iterable[ModuleType]) -> str:
        for module in modules:
            if file := vars(module).get("__file__"):
                self._read(file, module.__package__ or "")
        self._mentioned.add("")  # the name under which code that runs on import waits
        while due := [each for each in self._waiting if each[0] in self._mentioned]:
            self._waiting = [each for each in self._waiting if each[0] not in self._mentioned]
            for _, file, node in due:
                self._visit(file, node)
        for file, node, parent in self._reached:
            if what := self._disallowed_use(node, parent):
                return f"{what} ({Path(file).name}, line {getattr(node, 'lineno', 1)})"
        return next(iter(self._findings), "")

    def _read(self, file: str, package: str) -> None:
        if file in self._packages:
            return
        self._packages[file] = package
        try:
            body = ast.parse(Path(file).read_bytes()).body
        except (OSError, SyntaxError, ValueError):
            self._findings.append(f"{Path(file).name}, which is not Python source")
        else:
            self._waiting += [(_deferred_name(node), file, node) for node in body]

    def _visit(self, file: str, top: ast.AST) -> None:
        pending = [(top, top)]
        while pending:
            node, parent = pending.pop()
            self._reached.append((file, node, parent))
            match node:
                case ast.Import() | ast.ImportFrom():
                    self._import(file, node)
                case ast.Name(id=name) | ast.Attribute(attr=name) | ast.Constant(value=str(name)):
                    self._mentioned.add(name)
                case ast.Assign(targets=targets, value=ast.Constant(value=None)):
                    self._optional.update(map(_last_name, targets))
            pending += [(child, node) for child in self._children(file, node)][::-1]

    def _children(self, file: str, node: ast.AST) -> Iterator[ast.AST]:
        """Yield the child nodes that can affect a run.

        An annotation is not visited, but its names count as mentioned, because a parameter's value
        may be converted to that class.
        """
        if isinstance(node, ast.If) and ast.unparse(node.test) == "__name__ == '__main__'":
            yield from node.orelse
        elif isinstance(node, ast.arguments):
            for argument in (*node.args, *node.kwonlyargs):
                self._mention(argument.annotation)
            positional = zip((node.posonlyargs + node.args)[::-1], node.defaults[::-1])
            for argument, default in (*positional, *zip(node.kwonlyargs, node.kw_defaults)):
                if isinstance(default, ast.Constant) and default.value is None:
                    self._optional.add(argument.arg)
                if default and argument.arg not in self._paths:
                    yield default
        else:
            annotations = (getattr(node, "annotation", None), getattr(node, "returns", None))
            self._mention(annotations[0])
            for child in ast.iter_child_nodes(node):
                # The harness calls `prepare` afresh, and what it returns is part of a run's key.
                if isinstance(node, ast.ClassDef) and _deferred_name(child) == "prepare":
                    self._waiting.append(("prepare", file, child))
                elif child not in annotations:
                    yield child

    def _mention(self, annotation: ast.AST | None) -> None:
        if annotation:
            self._mentioned.update(re.findall(r"\w+", ast.unparse(annotation)))

    def _import(self, file: str, node: ast.Import | ast.ImportFrom) -> None:
        for alias in node.names:
            if isinstance(node, ast.Import):
                dotted, root = alias.name, alias.name.partition(".")[0]
                self._imported[alias.asname or root].add(dotted if alias.asname else root)
            else:
                module = "." * node.level + (node.module or "")
                with suppress(ImportError):
                    module = importlib.util.resolve_name(module, self._packages[file])
                dotted = f"{module}.{alias.name}"
                self._imported[alias.asname or alias.name].add(dotted)
                if alias.asname:
                    self._mentioned.add(alias.name)
                if alias.name == "*" and not (is_users(module) or is_allowed(module)):
                    self._findings.append(f"{dotted} ({Path(file).name}, line {node.lineno})")
            self._follow(dotted.split("."))

    def _follow(self, parts: list[str]) -> None:
        """Add an imported module of the user's to the scan, with its parent packages.

        For the name `a.b.c`, given as `parts`, this tries `a`, `a.b` and `a.b.c`. Libraries are
        skipped.
        """
        if not is_users(parts[0]):
            return
        for length in range(1, len(parts) + 1):
            name = ".".join(parts[:length])
            try:
                spec = importlib.util.find_spec(name)
            except (Exception, SystemExit):  # not a module, or one whose error the run will report
                return
            if spec is None:
                return
            self._own_modules.add(name)
            if spec.has_location and spec.origin:
                self._read(spec.origin, spec.parent or "")

    def _disallowed_use(self, node: ast.AST, parent: ast.AST) -> str:
        """Return a description of what makes this syntax node unsafe to cache, or "" if nothing
        does."""
        name = node.value if isinstance(node, ast.Constant) else _last_name(node)
        if isinstance(name, str) and is_unsafe_special(name):
            return name
        if isinstance(node, ast.Attribute) and self._paths and node.attr in _BEYOND_A_PATH:
            return f".{node.attr}"
        if not (parts := _dotted(node)) or isinstance(parent, ast.Attribute):
            return ""
        call = parent if isinstance(parent, ast.Call) and parent.func is node else None
        arguments = [*call.args, *(keyword.value for keyword in call.keywords)] if call else []
        if arguments and self._is_path(arguments[0]):
            return ""
        if parts[0] in UNSAFE_BUILTINS and not (parts == ["open"] and self._paths):
            return parts[0]  # with path parameters, the auditor records what is opened
        if call and (parts == ["id"] or (parts == ["vars"] and not arguments)):
            return parts[0]
        for origin in sorted(self._origins(parts, frozenset())):
            if not is_allowed(origin):
                return origin
            if origin in NEED_A_SEED and not (arguments and self._is_seed(arguments[0])):
                return f"{origin} without a seed"
        return ""

    def _origins(self, parts: list[str], followed: frozenset[str]) -> Iterator[str]:
        """Resolve a dotted name through the imports, and yield each library name that it may stand
        for. For example, `np.load` gives `numpy.load`.

        A user's own module is yielded only if it is passed around whole, or cannot be found.
        """
        for imported in self._imported.get(parts[0], set()) - followed:
            whole = [*imported.split("."), *parts[1:]]
            own = 0
            while own < len(whole) and ".".join(whole[: own + 1]) in self._own_modules:
                own += 1
            if 0 < own < len(whole):
                yield from self._origins(whole[own:], followed | {imported})
            else:
                yield ".".join(whole)

    def _is_path(self, node: ast.AST) -> bool:
        """Whether the expression is a path parameter, or a path below such a parameter."""
        match node:
            case ast.BinOp(left=inner, op=ast.Div()):
                return self._is_path(inner)
            case ast.Call(func=ast.Name(id="str" | "Path"), args=[inner]):
                return self._is_path(inner)
            case ast.Name(id=name) | ast.Attribute(value=ast.Name(id="self"), attr=name):
                return name in self._paths
        return False

    def _is_seed(self, node: ast.AST) -> bool:
        """Whether the expression is sure not to be None, and so really seeds a generator."""
        return not any(
            (isinstance(part, ast.Constant) and part.value is None)
            or _last_name(part) in self._optional - {""}
            for part in ast.walk(node)
        )


def _deferred_name(node: ast.AST) -> str:
    """Return the name of a definition that does nothing until it is used, and otherwise ""."""
    if not isinstance(node, ast.FunctionDef | ast.ClassDef) or node.name.startswith("__"):
        return ""
    decorators = (each.func if isinstance(each, ast.Call) else each for each in node.decorator_list)
    return node.name if set(map(_last_name, decorators)) <= _PLAIN_DECORATORS else ""


def _last_name(node: ast.AST) -> str:
    return str(getattr(node, "id", None) or getattr(node, "attr", ""))


def _dotted(node: ast.AST) -> list[str]:
    """Return the parts of a name such as `a.b.c`, or an empty list for any other node."""
    if isinstance(node, ast.Attribute) and (parts := _dotted(node.value)):
        return [*parts, node.attr]
    return [node.id] if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load) else []
