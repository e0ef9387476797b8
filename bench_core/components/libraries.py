"""Tells libraries, known by their version, from source, known by its content."""

import importlib.util
import sys
from collections.abc import Mapping
from functools import cache
from importlib import metadata

from bench_core.contracts.hooks import PROJECT


def library_release(module: str) -> str | None:
    """The name and version of the library that has this module; None if it is in no library."""
    package = module.partition(".")[0]
    if package in sys.stdlib_module_names:
        return "python"
    if package in _plugin_packages() or "-packages" not in _origin(package):
        return None
    return _release(package)


def _origin(package: str) -> str:
    if package in sys.modules:
        names = vars(sys.modules[package])
        return str(names.get("__file__") or names.get("__path__"))
    try:
        spec = importlib.util.find_spec(package)
    except (ImportError, ValueError):
        return ""
    return str(spec.origin or spec.submodule_search_locations) if spec else ""


@cache
def _plugin_packages() -> frozenset[str]:
    points = metadata.entry_points(group=PROJECT)
    return frozenset({"bench_core", *(point.module.partition(".")[0] for point in points)})


@cache
def _release(package: str) -> str | None:
    try:
        return f"{package} {metadata.version(package)}"
    except metadata.PackageNotFoundError:
        names = sorted(set(_distributions().get(package, ())))
        return ", ".join(f"{name} {metadata.version(name)}" for name in names) or None


@cache
def _distributions() -> Mapping[str, list[str]]:
    return metadata.packages_distributions()
