"""Executes runs in the calling process, for classes defined in a notebook and for `--debug`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from bench_core.components.isolation import Isolation
from bench_core.plan.building import Finder
from bench_core.plan.jobs import Data, JobRuns
from bench_core.plan.seeds import seeded_globals
from bench_core.play.current_step import new_position
from bench_core.play.outcome import Fault, Outcome
from bench_core.play.runs import Runner
from bench_core.workers.backlog import Backlog
from bench_core.workers.messages import Execution, Progress, RunReport


def in_this_process(
    wanted: Sequence[JobRuns], data: Mapping[str, Data], find: Finder, *, raising: bool
) -> Execution:
    """Execute the runs one by one. With `raising`, an error propagates and is not a fault."""
    backlog = Backlog([replace(b, job=replace(b.job, shares_draws=False)) for b in wanted], 1)
    with Isolation(keep_logs=True) as isolation:
        runner = Runner(find, new_position(), isolation)
        while order := backlog.take():
            (job,), reports = order.jobs, []
            for run in order.runs:
                arrays = data.get(job.data)
                with seeded_globals(run.seed):
                    result: Outcome | Fault
                    if raising:
                        result = runner.run_jobs([job], run, arrays)[0]
                    else:
                        result = runner.run_alone(job, run, arrays)
                    if not isinstance(result, Fault):
                        result |= runner.crosscheck(job, run, arrays)
                seconds, restored = runner.seconds.get(job.place, 0), isolation.take_restored()
                reports.append(RunReport(job.place, run.repeat, result, seconds, restored=restored))
                yield Progress(reports[-1:])
                if isinstance(result, Fault):
                    break
            backlog.settle(order, reports)
