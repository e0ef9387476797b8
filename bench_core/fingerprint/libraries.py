"""Tells libraries, known by their version, from source, known by its content."""

import importlib.util
import sys
from collections.abc import Mapping
from functools import cache
from importlib import metadata

PROJECT = "shiftbench"  # also the entry-point group
LOCAL_PREFIX = "bench_core.components.local_files.f"


def is_source(module: str) -> bool:
    """Whether it is a user's or a plugin's: neither a library's nor the harness's."""
    package = module.partition(".")[0]
    if package in ("bench_core", "__main__"):
        return module.startswith(LOCAL_PREFIX) or (package == "__main__" and not _main_is_ours())
    return _is_foreign(package)


def is_users(module: str) -> bool:
    """Whether it is source that does not come with shiftbench."""
    return is_source(module) and not is_bundled(module.partition(".")[0])


def is_bundled(package: str) -> bool:
    """Whether it is one of the plugins that come with shiftbench."""
    return package in _bundled_packages()


@cache
def _bundled_packages() -> frozenset[str]:
    points = metadata.entry_points(group=PROJECT)
    ours = (point for point in points if point.dist and point.dist.name == PROJECT)
    return frozenset(point.module.partition(".")[0] for point in ours)


def _main_is_ours() -> bool:
    spec = getattr(sys.modules.get("__main__"), "__spec__", None)
    return spec is not None and str(spec.name).startswith("bench_core.")


def _is_foreign(package: str) -> bool:
    """A module that a library made up has no file. One that is gone again was a local file."""
    if package not in sys.modules:
        return package not in sys.stdlib_module_names
    origin = _origin(package)
    return not (origin == "None" or package.startswith("_sysconfig") or library_release(package))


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
