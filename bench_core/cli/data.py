"""`bench data`: lists, downloads and verifies the public data sets."""

import sys
from pathlib import Path

import click

from bench_core.cli import options
from bench_core.cli.messages import say, warn_of_plugins
from bench_core.errors import InputError, quote, suggest


@click.command("data")
@click.argument("action", type=click.Choice(["list", "fetch", "verify"]), default="list")
@click.argument("names", nargs=-1)
@click.option("--all", "every", is_flag=True, help="Take every data set.")
@options.data_dir
@options.offline
def command(
    action: str, names: tuple[str, ...], every: bool, data_dir: Path | None, offline: bool
) -> None:
    """List, fetch or verify data sets.

    Without names, list shows all, and fetch and verify take those of the `paper` suite.
    """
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
    if every or not names:
        names = tuple(datasets) if every or action == "list" else _paper_datasets()
    store, complete = Store(data_dir, offline, ConsoleListener()), True
    say(f"Data folder: {store.folder}\n")
    for dataset in dict.fromkeys((datasets | by_use)[name] for name in names):
        try:
            if action == "fetch":
                store.contents(dataset)
        except Unavailable as error:
            say(f"error: {error}", error=True)
        finding = store.look(dataset)
        complete &= not finding.missing
        total = len(dataset.files)
        fetch = f"`bench data fetch {dataset.name}`"
        state = f"missing {len(finding.missing)} of {total} files; run {fetch}"
        if finding.wrong:
            state = f"wrong checksum: {', '.join(finding.wrong.values())}"
        say(f"{dataset.name}: {state if finding.missing else 'present, checksums match'}")
        if action == "list":
            for text in (dataset.title, dataset.credit, dataset.terms):
                say(textwrap.fill(text, 80, initial_indent="  ", subsequent_indent="  "))
    sys.exit(0 if complete or action == "list" else 1)


def _paper_datasets() -> tuple[str, ...]:
    from bench_core.suite.files import bundled_suites
    from bench_core.suite.loading import load_suite

    entries = load_suite(bundled_suites()["paper"]).environments
    return tuple(dataset.name for entry in entries if (dataset := entry.component.cls.dataset))
