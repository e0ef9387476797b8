"""The registry of the components that installed plugins offer."""

import inspect
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from typing import Literal

import pluggy

from bench_core.contracts import hooks
from bench_core.contracts.environment import Environment
from bench_core.contracts.file_advisor import Advisor
from bench_core.contracts.metric import Metric
from bench_core.errors import InputError, quote, summarise
from bench_core.fingerprint.libraries import PROJECT

Kind = Literal["agent", "environment", "metric"]
KINDS: tuple[Kind, ...] = ("agent", "environment", "metric")


@dataclass(frozen=True)
class Offer:
    cls: type
    plugin: str  # its module, with the distribution and its version


@dataclass
class Registry:
    """The components on offer, by kind and name, and warnings about plugins that failed to load."""

    offers: dict[Kind, dict[str, Offer]] = field(default_factory=lambda: {k: {} for k in KINDS})
    advisors: dict[str, type[Advisor]] = field(default_factory=dict)  # by plugin
    warnings: list[str] = field(default_factory=list)

    def take_warnings(self) -> list[str]:
        """Return the warnings and forget them, so that each is shown once."""
        taken, self.warnings = self.warnings, []
        return taken


def name_of(cls: type) -> str:
    """Return a component's own `name`, or else its class name. A `name` is not inherited."""
    name = vars(cls).get("name")
    return name if isinstance(name, str) else cls.__name__


def kind_of(cls: object) -> Kind | None:
    """Return whether a class is an agent, an environment or a metric, or None for anything else."""
    if not inspect.isclass(cls):
        return None
    if issubclass(cls, Environment):
        return "environment"
    if issubclass(cls, Metric):
        return "metric"
    return "agent" if hasattr(cls, "act") and hasattr(cls, "learn") else None


@cache
def registry() -> Registry:
    """Load all installed plugins, once, and return their components."""
    found = Registry()
    for point in sorted(metadata.entry_points(group=PROJECT), key=lambda p: p.value):
        source = f" ({point.dist.name} {point.dist.version})" if point.dist else ""
        plugin = point.module + source
        try:
            classes, advisor = _classes_of(point.load())
        except (Exception, SystemExit) as error:
            found.warnings.append(f"plugin {plugin} is left out: {summarise(error)}")
            continue
        if advisor is not None:
            found.advisors[plugin] = advisor
        for kind, cls in classes:
            first = found.offers[kind].setdefault(name_of(cls), Offer(cls, plugin))
            if first.cls is not cls:
                raise InputError(
                    f"two plugins offer the {kind} {quote(name_of(cls))}: {first.plugin} and "
                    f"{plugin}. Rename one, or uninstall it."
                )
    return found


def _classes_of(plugin: object) -> tuple[list[tuple[Kind, type]], type[Advisor] | None]:
    """Call one plugin's hooks. It has its own manager, so that its errors affect no other."""
    manager = pluggy.PluginManager(PROJECT)
    manager.add_hookspecs(hooks)
    manager.register(plugin)
    manager.check_pending()
    classes = [
        (kind, cls)
        for kind in KINDS
        for offered in getattr(manager.hook, f"bench_{kind}s")()
        for cls in offered
    ]
    for kind, cls in classes:
        if kind_of(cls) != kind:
            raise TypeError(f"bench_{kind}s returned {cls!r}, which is no {kind} class")
    return classes, manager.hook.bench_advisor()
