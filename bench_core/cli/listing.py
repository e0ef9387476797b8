"""`bench list`: shows the installed components and the bundled suites."""

import itertools
from pathlib import Path

import click

from bench_core.cli.messages import print_columns, say, warn_of_plugins


@click.command("list")
def command() -> None:
    """List the installed agents, environments, metrics and suites."""
    from bench_core.components.component import find
    from bench_core.components.describing import family_of, feedback_of, rewards_of, told_of
    from bench_core.components.registry import KINDS, registry
    from bench_core.suite.files import bundled_suites, read_table

    warn_of_plugins()
    for kind in KINDS:
        components = [find(kind, name, Path()) for name in registry().offers[kind]]
        for plugin, group in itertools.groupby(components, lambda each: each.provider.split()[0]):
            family = list(group)
            say(f"{family_of(family[0])} ({plugin})".strip())
            if kind == "agent":
                headings = [kind, "rewards", "takes", "is told", "what it is"]
                rows = [
                    [c.name, rewards_of(c), _takes(feedback_of(c)), told_of(c), _summary(c.cls)]
                    for c in family
                ]
            else:
                headings, rows = [kind, "what it is"], [[c.name, _summary(c.cls)] for c in family]
            print_columns(headings, rows)
            say()
    titles = [(name, read_table(path).get("title", "")) for name, path in bundled_suites().items()]
    print_columns(["suite", "title"], titles)
    say("\nEvery agent knows the horizon. All else has a default, except an oracle's facts.")
    say('"late" agents take late rewards, and "masks" agents take changing actions.')
    say("`bench show NAME` gives the parameters.")


def _takes(feedback: list[str]) -> str:
    short = {"late rewards": "late", "changing actions": "masks"}
    return " ".join(short[each] for each in feedback)


def _summary(cls: type) -> str:
    """The first sentence of a class's docstring."""
    text = vars(cls).get("__doc__") or ""
    return " ".join(text.strip().split("\n\n")[0].split()).split(". ")[0].rstrip(".")
