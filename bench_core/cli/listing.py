import click

from bench_core.cli.messages import print_columns, say, warn_of_plugins


@click.command("list")
def command() -> None:
    """List the installed agents, environments, metrics and suites."""
    from bench_core.components.registry import KINDS, registry
    from bench_core.suite.files import bundled_suites, read_table

    warn_of_plugins()
    for kind in KINDS:
        rows = [
            (name, offer.plugin.split()[0], _first_sentence(vars(offer.cls).get("__doc__") or ""))
            for name, offer in registry().offers[kind].items()
        ]
        print_columns([kind, "plugin", "what it is"], rows)
        say()
    titles = [(name, read_table(path).get("title", "")) for name, path in bundled_suites().items()]
    print_columns(["suite", "title"], titles)
    say("\n`bench show NAME` gives the parameters.")


def _first_sentence(text: str) -> str:
    return " ".join(text.strip().split("\n\n")[0].split()).split(". ")[0].rstrip(".")
