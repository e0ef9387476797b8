"""Helpers that the commands share for printing lines, errors and simple tables."""

import sys
from collections.abc import Iterable, Sequence
from typing import NoReturn

import click

from bench_core import stdio


def say(text: str = "", *, error: bool = False) -> None:
    """Print a line to standard output or, with `error`, to standard error."""
    from bench_core.report.console import printable

    click.echo(printable(text), sys.stderr if error else stdio.stdout())


def fail(text: str, status: int) -> NoReturn:
    say(f"error: {text}", error=True)
    sys.exit(status)


def warn_of_plugins() -> None:
    from bench_core.components.registry import registry

    for warning in registry().take_warnings():
        say(f"warning: {warning}", error=True)


def print_columns(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a table in which only the last column wraps."""
    from rich import box
    from rich.table import Column, Table
    from rich.text import Text

    from bench_core.report.console import plain_console, printable

    columns = [Column(h, no_wrap=h != headings[-1], overflow="fold") for h in headings]
    table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in rows:
        table.add_row(*(Text(printable(text)) for text in row))
    plain_console().print(table)
