"""Writes a new plugin package from the files in `template/`."""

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
    name = folder.name.lower().replace("_", "-")
    if not re.fullmatch(r"[a-z][a-z0-9]*(-[a-z0-9]+)*", name):
        raise InputError(f"{quote(folder.name)}: use letters, digits and hyphens, as in my-agent.")
    package, cls = name.replace("-", "_"), name.title().replace("-", "")
    spec = importlib.util.find_spec(package)
    if (
        (spec and spec.origin)
        or keyword.iskeyword(package)
        or cls in ("Agent", "Task", "Generator", "None", "True", "False")
        or name
        in ("shiftbench", "tests", *(n for each in registry().offers.values() for n in each))
    ):
        raise InputError(f"{quote(name)} is taken by a module or a component. Try my-{name}.")
    words = {"name": name, "package": package, "cls": cls}
    files = {
        Template(target).substitute(words): Template(text).substitute(words).encode()
        for source, target in _FILES.items()
        for text in [(_TEMPLATE / f"{source}.in").read_text(encoding="utf-8")]
    }
    with locked_folder(folder) as turn:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"{folder} exists already. Choose another name.")
        turn.commit(files)
    return [folder / file for file in files]
