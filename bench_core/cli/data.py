import sys
from pathlib import Path

import click

from bench_core.cli import options
from bench_core.cli.messages import say, warn_of_plugins
from bench_core.errors import InputError, quote, suggest


@click.command("data")
@click.argument("action", type=click.Choice(["list", "fetch", "verify"]), default="list")
@click.argument("names", nargs=-1)
@options.data_dir
@options.offline
def command(action: str, names: tuple[str, ...], data_dir: Path | None, offline: bool) -> None:
    """List, fetch or verify the data sets: all, or those named."""
    import textwrap

    from bench_core.components.registry import registry
    from bench_core.data.store import Store, Unavailable
    from bench_core.report.console import ConsoleListener

    warn_of_plugins()
    offers = registry().offers["environment"].items()
    by_use = {use: found for use, offer in offers if (found := getattr(offer.cls, "dataset", None))}
    datasets = {dataset.name: dataset for dataset in by_use.values()}
    for name in names:
        if name not in datasets | by_use:
            raise InputError(f"no data set {quote(name)}. {suggest(name, datasets)}")
    store, sound = Store(data_dir, offline, ConsoleListener()), True
    say(f"Data folder: {store.folder}\n")
    for dataset in dict.fromkeys((datasets | by_use)[name] for name in names or datasets):
        try:
            if action == "fetch":
                store.contents(dataset)
        except Unavailable as error:
            say(f"error: {error}", error=True)
        finding = store.look(dataset)
        sound &= not finding.missing
        total = len(dataset.files)
        state = f"missing {len(finding.missing)} of {total} files; run `bench data fetch`"
        if finding.wrong:
            state = f"wrong checksum: {', '.join(finding.wrong.values())}"
        say(f"{dataset.name}: {state if finding.missing else 'present, checksums match'}")
        for text in (dataset.title, dataset.credit, dataset.terms) if action == "list" else ():
            say(textwrap.fill(text, 80, initial_indent="  ", subsequent_indent="  "))
    sys.exit(0 if sound or action == "list" else 1)
