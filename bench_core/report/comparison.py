"""Prints the tables of `bench compare`: one agent's paired tests against its rivals."""

import itertools
import math
from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from bench_core.report.console import printable
from bench_core.report.table_model import counted, decimals_of
from bench_core.results.comparing import Comparison
from bench_core.results.record import Record
from bench_core.results.statistics import ALPHA


def print_comparisons(record: Record, found: Sequence[Comparison], console: Console) -> None:
    name, verdicts = record.agents[found[0].agent].label, [_verdict(record, c) for c in found]
    for environment, group in itertools.groupby(found, lambda each: each.environment):
        info, rows = record.environments[environment], list(group)
        console.print(Text(printable(info.label), "bold"))
        caption = (
            f"{info.metrics[0]} of {name}, less the rival's; {counted(info.repeats, 'repeat')}."
        )
        console.print(Text(printable(caption), "dim"))
        headings = ("difference", "95% interval", "p", "adjusted", "it is")
        table = Table(
            Column("rival", overflow="fold"),
            *(Column(heading, justify="right", no_wrap=True) for heading in headings),
            box=box.SIMPLE_HEAD,
            show_edge=False,
            pad_edge=False,
            padding=(0, 1, 0, 0),
        )
        decimals = decimals_of([abs(each.difference.mean) for each in rows], 3)
        for each in rows:
            mean, margin = each.difference.mean, each.difference.margin
            ends = " to ".join(f"{end:z,.{decimals}f}" for end in (mean - margin, mean + margin))
            test = ["", "", ""]
            if not math.isnan(each.p):
                test = [ends, _format_p(each.p), _format_p(each.adjusted)]
            table.add_row(
                Text(printable(record.agents[each.rival].label)),
                f"{mean:+z,.{decimals}f}",
                *test,
                _verdict(record, each),
            )
        console.print(table, "")
    counts = ", ".join(f"{word} in {verdicts.count(word)}" for word in ("better", "worse"))
    console.print(Text(printable(f"{name} is {counts}, of {counted(len(found), 'comparison')}.")))
    method = "Paired t tests at 5%, adjusted by Holm's method over these comparisons."
    if any(math.isnan(each.p) for each in found):
        method += " With one repeat there is no test."
    infos = [record.environments[each.environment] for each in found]
    if any(info.replays and not info.is_log for info in infos):
        method += " On a recorded stream, they cover seeds only."
    if any(info.is_log for info in infos):
        method += " On a replayed log, they cover the noise of its rows and of the seeds."
    console.print(Text(method, "dim"))


def _verdict(record: Record, each: Comparison) -> str:
    lower = record.lower_is_better(record.environments[each.environment].metrics[0])
    if not each.adjusted < ALPHA:
        return "unclear"
    return "better" if (each.difference.mean < 0) == lower else "worse"


def _format_p(p_value: float) -> str:
    return "<0.0001" if p_value < 1e-4 else f"{p_value:.2g}"
