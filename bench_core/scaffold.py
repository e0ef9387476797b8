"""Creates a new plugin package from the files in `template/`, for `bench new`."""

import importlib.util
import keyword
import re
from pathlib import Path
from string import Template

from bench_core.components.registry import registry
from bench_core.errors import InputError, quote
from bench_core.report.writing import locked_folder

_TEMPLATE = Path(__file__).parent / "template"
_FILES = {
    "pyproject.toml": "pyproject.toml",
    "README.md": "README.md",
    "suite.toml": "suite.toml",
    "package.py": "src/${package}/__init__.py",
    "agent.py": "src/${package}/agent.py",
    "tests.py": "tests/test_agent.py",
}


def write_package(folder: Path) -> list[Path]:
    """Write a package named after the folder, which must be new or empty. Return its files."""
    name = folder.name.lower().replace("_", "-")
    if not re.fullmatch(r"[a-z][a-z0-9]*(-[a-z0-9]+)*", name):
        raise InputError(f"{quote(folder.name)}: use letters, digits and hyphens, as in my-agent.")
    package, cls = name.replace("-", "_"), name.title().replace("-", "")
    if _is_taken(name, package, cls):
        raise InputError(f"{quote(name)} is taken by a module or a component. Try my-{name}.")
    words = {"name": name, "package": package, "cls": cls}
    files = {}
    for source, target in _FILES.items():
        text = (_TEMPLATE / f"{source}.in").read_text(encoding="utf-8")
        files[Template(target).substitute(words)] = Template(text).substitute(words).encode()
    with locked_folder(folder) as locked:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"{folder} exists already. Choose another name.")
        locked.commit(files)
    return [folder / file for file in files]


def _is_taken(name: str, package: str, cls: str) -> bool:
    """Whether the name for a new plugin package would clash with a module, a component, a Python
    keyword or a name that the template imports."""
    spec = importlib.util.find_spec(package)
    return (
        (spec is not None and spec.origin is not None)
        or keyword.iskeyword(package)
        or cls in ("Agent", "Task", "Generator", "None", "True", "False")
        or name in ("shiftbench", "tests")
        or any(name in names for names in registry().offers.values())
    )
