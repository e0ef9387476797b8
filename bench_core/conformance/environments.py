"""The checks that `bench check` runs on an environment."""

from typing import Any

import numpy as np

from bench_core.compiler.decorators import interpreting
from bench_core.conformance.common_checks import Broken, Checks, Observed, compare
from bench_core.conformance.recording import Dice, recorded
from bench_core.contracts.environment import Environment
from bench_core.plan.single_component import Standalone
from bench_core.plan.user_groups import group_names
from bench_core.play.scoring import probes_of

_STANDARD_ERRORS = 6


class EnvironmentChecks(Checks):
    names = (
        "valid-blocks",
        "same-seed",
        "no-global-randomness",
        "any-block-size",
        "fixed-task",
        "rewards-match-means",
        "compiled-equals-interpreted",
    )

    def __init__(self, subject: Standalone) -> None:
        super().__init__(subject)
        subject.data  # noqa: B018  (missing data is bad input, not a failed check)

    def observe(self, seed: int) -> Observed:
        return self._play(self._built(seed))

    def valid_blocks(self) -> None:
        self._play(environment := self._built(0))
        probes_of("environment", environment)

    def any_block_size(self) -> None:
        usual = self.observe(1)
        for size in (1, 7):
            advice = "Give each kind of draw a generator of its own, from rng.spawn"
            compare(usual, self._play(self._built(1), size=size), f"with the block size. {advice}")

    def fixed_task(self) -> None:
        built = [self._built(seed) for seed in range(8)]
        if len({(each.task, group_names(each)) for each in built}) > 1:
            raise Broken("its task or its groups depend on the seed. Make that a parameter")

    def rewards_match_means(self) -> str | None:
        """Check that the drawn rewards average to the means that the environment states. High and
        low means are tested separately, so that errors in opposite directions cannot cancel."""
        if not (environment := self._built(0)).gives_means:
            return "it gives no means"
        with interpreting(False):
            seen = self._play(environment, most=20_000, size=2000)
        rows = np.arange(len(seen["actions"]))
        rewards, means = (seen[key][rows, seen["actions"]] for key in ("rewards", "means"))
        for part, side in ((means > means.mean(), "higher"), (means <= means.mean(), "lower")):
            gaps = (rewards - means)[part]
            if abs(gaps.sum()) > _STANDARD_ERRORS * np.sqrt((gaps**2).sum() + 1e-12):
                raise Broken(f"rewards are {gaps.mean():+.3g} off its {side} means, on average")
        return None

    def _built(self, seed: int) -> Environment:
        return self.afresh().environment(np.random.default_rng(seed))

    def _play(self, environment: Environment, **sizes: Any) -> Observed:
        return recorded(environment, Dice(environment.task, np.random.default_rng([0, 1])), **sizes)
