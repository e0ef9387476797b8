"""`bench new`: creates a plugin package from the template."""

from pathlib import Path

import click

from bench_core.cli.messages import say, warn_of_plugins


@click.command("new")
@click.argument("name")
def command(name: str) -> None:
    """Write a plugin package with an agent, a suite and tests, in the folder NAME."""
    import shlex

    from bench_core.scaffold import write_package

    warn_of_plugins()
    folder = Path(name)
    for file in write_package(folder):
        say(f"wrote {file}")
    say(f"\nNext:\n  cd {shlex.quote(str(folder))}")
    say('  pip install -e ".[test]"\n  pytest\n  bench run suite.toml')
