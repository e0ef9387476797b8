"""The checks of `bench check` that agents, environments and metrics have in common."""

import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from bench_core.compiler.decorators import interpreting
from bench_core.components.isolation import Isolation, global_states
from bench_core.conformance.toy_environment import ODD_SHAPES
from bench_core.contracts.arrays import Array
from bench_core.contracts.task import Task
from bench_core.errors import summarise
from bench_core.plan.seeds import seeded_globals
from bench_core.plan.single_component import Standalone

Observed = Mapping[str, Array]


class Broken(Exception):
    """A check has failed. The message says what is wrong and what to do."""


class Checks:
    """The base class of the checks for agents, for environments and for metrics. `names` lists the
    checks, and each is a method: "same-seed" is `same_seed`."""

    names: tuple[str, ...] = ()

    def __init__(self, subject: Standalone) -> None:
        self.subject = subject
        self._isolation = Isolation()

    @contextmanager
    def isolated(self) -> Iterator[None]:
        """Run a check within this context, so that its changes to global state are undone
        afterwards. Inside, `afresh` undoes them early, as the harness does between runs."""
        with Isolation(keep_logs=True) as self._isolation:
            self._isolation.cover(each.cls for each in self.subject.components.values())
            try:
                yield
            finally:
                self._isolation.restore()

    def afresh(self) -> Standalone:
        self._isolation.restore()
        return self.subject

    def observe(self, seed: int) -> Observed:
        """Use the component in a short, ordinary run, and return the arrays that the checks compare
        between runs."""
        raise NotImplementedError

    def same_seed(self) -> str | None:
        with seeded_globals(0):
            first = self.observe(1)
        self.observe(2)
        with seeded_globals(0):
            second = self.observe(1)
        advice = "Draw only from rng, and keep state in the instance"
        compare(first, second, f"between two runs with one seed. {advice}")
        names = ", ".join(self._isolation.take_restored())
        return f"it changes {names}; each run starts from that as it was defined" if names else None

    def no_global_randomness(self) -> None:
        before = global_states()
        self.observe(1)
        for name, state in global_states().items():
            if state != before[name]:
                raise Broken(f"it uses the global generator of {name}. Draw from rng instead")

    def compiled_equals_interpreted(self) -> str | None:
        for seed in (1, 2):
            slow = self.observe(seed)
            with interpreting(False):
                fast = self.observe(seed)
            advice = "Look for argsort on ties, integers that overflow, and global randomness"
            compare(slow, fast, f"between compiled and interpreted. {advice}", rounding=1e-9)
        return None


def compare(first: Observed, second: Observed, how: str, rounding: float = 0) -> None:
    """Raise `Broken` if two runs' arrays differ. `how` ends the message, and says what the runs
    differed in."""
    for name, ours in first.items():
        theirs = second.get(name, np.empty(0))
        if ours.shape != theirs.shape:
            raise Broken(f"the number of its {name} differs {how}")
        if not (same := np.isclose(ours, theirs, rounding, rounding, equal_nan=True)).all():
            raise Broken(f"its {name} differ, first at index {np.argwhere(~same)[0][0]}, {how}")


def try_shapes(
    attempt: Callable[[Task], object], shapes: Iterable[str], advice: Mapping[str, str]
) -> str | None:
    """Check that a component copes with tasks of unusual sizes and kinds, by calling `attempt` on
    each of `shapes`.

    A constructor may refuse a task by raising `ValueError`, which gives a remark. Any other error
    fails the check.
    """
    refused = []
    for shape in shapes:
        try:
            with _blaming(shape, advice.get(shape, "")):
                attempt(ODD_SHAPES[shape])
        except ValueError:
            refused.append(shape)
    return f"it refuses {', '.join(refused)}" if refused else None


@contextmanager
def _blaming(shape: str, advice: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        last = traceback.extract_tb(error.__traceback__)[-1]
        if type(error) is ValueError and last.name == "__init__" and "raise " in (last.line or ""):
            raise
        raise Broken(f"with {shape}: {summarise(error)}{advice}") from error
