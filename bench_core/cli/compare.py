"""`bench compare`: tests one agent against its rivals in a stored result folder."""

import os
from pathlib import Path

import click

from bench_core.cli import options
from bench_core.errors import InputError


@click.command("compare")
@click.argument("folder", type=click.Path(path_type=Path), metavar="DIR")
@click.argument("agent")
@click.argument("rivals", nargs=-1, metavar="[RIVAL...]")
@options.only
@click.option(
    "--csv", "file", type=click.Path(dir_okay=False, path_type=Path), help="Write it too."
)
def command(
    folder: Path, agent: str, rivals: tuple[str, ...], only: tuple[str, ...], file: Path | None
) -> None:
    """Test one agent against others, by default all, in stored results."""
    from bench_core.folders import replacing
    from bench_core.report.comparison import print_comparisons
    from bench_core.report.console import plain_console
    from bench_core.results import tidy_tables
    from bench_core.results.comparing import comparisons
    from bench_core.results.merging import read_merged
    from bench_core.suite.filters import Filters

    record = read_merged([folder], Filters(only))
    found = comparisons(record, agent, rivals)
    print_comparisons(record, found, plain_console())
    if file:
        content = tidy_tables.compared(record, found).csv().encode(errors="replace")
        try:
            if not _may_replace(file, header=content.partition(b"\n")[0]):
                raise InputError(
                    f"--csv: {file} exists, and is no earlier comparison. It is not replaced: "
                    "move it, or choose another name."
                )
            with replacing(file) as scratch:
                scratch.write_bytes(content)
        except OSError as error:
            raise InputError(f"--csv: {file} cannot be written: {error.strerror}.") from None


def _may_replace(file: Path, header: bytes) -> bool:
    """Whether `bench compare` may overwrite this CSV file: it must be absent, empty, or an earlier
    comparison, which is recognised by its header."""
    if file.is_symlink() or not file.is_file():
        return not os.path.lexists(file)
    with file.open("rb") as opened:
        start = opened.readline(len(header) + 2)
    return not start or start.rstrip() == header
