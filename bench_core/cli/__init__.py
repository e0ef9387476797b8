"""The `bench` command. Each command imports what it needs when it runs, so `--help` is quick."""

import io
import sys
from typing import Any

import click

from bench_core.cli import cache, check, data, leaderboard, listing, new, report, run, show
from bench_core.cli.messages import fail
from bench_core.errors import InputError, MachineError


class _Bench(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        try:
            return super().invoke(ctx)
        except InputError as error:
            fail(str(error), 2)
        except MachineError as error:
            fail(str(error), 1)
        except KeyboardInterrupt:
            fail("interrupted. Finished runs are cached, and the same command resumes.", 130)


@click.group(cls=_Bench, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="shiftbench")
def main() -> None:
    """A benchmark for non-stationary bandits. Start with: bench run quick"""


for _module in (run, report, leaderboard, listing, show, check, new, data, cache):
    main.add_command(_module.command)
