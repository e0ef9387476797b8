"""`bench check`: runs the conformance checks on agents, environments and metrics."""

import os
import sys
import textwrap
from pathlib import Path
from typing import Any

import click

from bench_core.cli import options
from bench_core.cli.messages import say, warn_of_plugins


@click.command("check")
@click.argument("names", nargs=-1, required=True, metavar="NAME|FILE:CLASS...")
@click.option("--set", "settings", multiple=True, metavar="KEY=VALUE", help="A parameter, as TOML.")
@options.data_dir
@options.offline
def command(
    names: tuple[str, ...], settings: tuple[str, ...], data_dir: Path | None, offline: bool
) -> None:
    """Check that agents, environments or metrics keep their contracts."""
    os.environ["NUMBA_BOUNDSCHECK"] = "1"
    from bench_core.components.local_files import forget_files
    from bench_core.conformance import checks_of
    from bench_core.data.store import Store
    from bench_core.plan.single_component import Standalone
    from bench_core.report.console import ConsoleListener

    warn_of_plugins()
    forget_files()
    store, failures = Store(data_dir, offline, ConsoleListener()), 0
    given = dict(map(_setting, settings))
    for subject in [Standalone(None, name, given, store, or_example=True) for name in names]:
        found = checks_of(subject)
        say(f"{subject.component.name} ({subject.component.kind})")
        for check in found:
            try:
                verdict, remark = "ok", check()
            except AssertionError as error:
                verdict, remark, failures = "FAIL", str(error), failures + 1
            say(f"  {verdict:<6}{check.name}")
            for paragraph in (remark or "").splitlines():
                for line in textwrap.wrap(paragraph, 72, break_on_hyphens=False):
                    say(" " * 8 + line)
    say(f"{failures} failed." if failures else "All checks passed.")
    sys.exit(1 if failures else 0)


def _setting(text: str) -> tuple[str, Any]:
    """Parse KEY=VALUE. The value is read as TOML, or taken as plain text if it is not TOML."""
    import tomli

    key, equals, value = text.partition("=")
    if not equals:
        raise click.BadParameter(f"write KEY=VALUE, not {text}", param_hint="--set")
    try:
        return key.strip(), tomli.loads(f"value = {value}")["value"]
    except tomli.TOMLDecodeError:
        return key.strip(), value.strip()
