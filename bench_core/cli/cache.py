"""`bench cache`: shows the size of the cache, or clears it."""

from contextlib import closing, suppress
from pathlib import Path

import click

from bench_core.cli.messages import say


@click.command("cache")
@click.argument("action", type=click.Choice(["show", "clear"]), default="show")
@click.option("--clear", is_flag=True, help="The same as `bench cache clear`.")
def command(action: str, clear: bool) -> None:
    """Show the cache's size, or clear it. Downloads and result folders stay."""
    from bench_core.cache.store import ResultCache, cache_file
    from bench_core.cache.trimming import DERIVED, derived_files, size_limit
    from bench_core.folders import cache_folder
    from bench_core.report.console import ConsoleListener

    folder, clear = cache_folder(), clear or action == "clear"
    with closing(ResultCache(ConsoleListener())) as cache:
        if clear and cache_file().exists():
            cache.drop([key for *_, key in cache.uses()])
        runs = cache.count() if cache_file().exists() else 0
    if clear:
        for path in (
            *(p for name in DERIVED for p in derived_files(name)),
            *folder.glob("runs.damaged"),
        ):
            with suppress(OSError):
                path.unlink()
    state = " (cleared)" if clear and not cache.was_locked else ""
    say(f"Cache folder: {folder}{state}")
    count = "an unknown number of" if cache.was_locked else f"{runs:,}"
    say(f"  {count} finished runs: {_size(list(folder.glob('runs.*')))}")
    for name, what in DERIVED.items():
        say(f"  {what}: {_size(derived_files(name))}")
    say(f"  limit: {size_limit() / 1e9:g} GB; BENCH_CACHE_GB sets it")


def _size(files: list[Path]) -> str:
    total = 0
    for file in files:
        with suppress(OSError):
            total += file.stat().st_size
    return f"{total / 1e6:.1f} MB"
