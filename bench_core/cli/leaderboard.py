"""`bench leaderboard`: runs suites, and writes or checks their leaderboard pages."""

import sys
from pathlib import Path
from typing import Any

import click

from bench_core.cli import options
from bench_core.cli.messages import say
from bench_core.errors import InputError

_MOST_LINES = 30  # of differences that --check prints


@click.command("leaderboard")
@click.argument("suites", nargs=-1)
@click.option("--check", is_flag=True, help="Write nothing; exit with 1 if a page is stale.")
@click.option(
    "--out", type=options.FOLDER, default="leaderboard", metavar="DIR", help="Default: leaderboard."
)
@options.execution
def command(suites: tuple[str, ...], check: bool, out: Path, **given: Any) -> None:
    """Write a page for each suite, and an index. By default, the suites that have a page."""
    from bench_core import runner
    from bench_core.leaderboard import board
    from bench_core.report.console import ConsoleListener
    from bench_core.report.tables import warnings_of

    listener, records, partial = ConsoleListener(), [], False
    requests = [options.request_of(source, given) for source in suites or board.sources(out)]
    if not requests:
        raise InputError(f"{out} has no pages yet. Name a suite: bench leaderboard quick")
    loaded = [runner.load(request, listener) for request in requests]
    board.check_names([suite.name for suite in loaded])
    if not check:
        board.check_folder(out, loaded)
    for request in requests:
        record = runner.carry_out(runner.load(request, listener), request, listener)
        for warning in warnings_of(record):
            listener.warn(warning)
        page = out / f"{record.manifest.suite.name}.md"
        if reason := board.why_partial(record):
            for line in runner.failure_lines(record.manifest.failures):
                say(f"error: {line}", error=True)
            say(f"error: {page} is not {'checked' if check else 'written'}: {reason}.", error=True)
            partial = True
        elif check:
            records.append(record)
        else:
            board.write_page(record, out)
            say(f"wrote {page}")
    problems = board.staleness(records, out) if records else []
    for line in problems[:_MOST_LINES]:
        say(line)
    if problems:
        say(f"{out} is stale ({len(problems)} found). Run the command again without --check.")
    elif records:
        say(f"Up to date: {', '.join(record.manifest.suite.name for record in records)}")
    sys.exit(1 if partial or problems else 0)
