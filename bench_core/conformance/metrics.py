"""The checks that `bench check` runs on a metric."""

import numpy as np

from bench_core.conformance.common_checks import Checks, Observed, compare, try_shapes
from bench_core.conformance.recording import Dice, recorded
from bench_core.conformance.toy_environment import ODD_SHAPES, ORDINARY, World
from bench_core.contracts.environment import Environment
from bench_core.contracts.feedback import names_argument
from bench_core.plan.delays_and_masks import WithFeedback
from bench_core.play.scoring import Groups
from bench_core.suite.feedback_keys import Feedback, Sleeping


class MetricChecks(Checks):
    names = (
        "valid-values",
        "same-seed",
        "no-global-randomness",
        "any-block-size",
        "odd-shapes",
        "means-as-declared",
        "compiled-equals-interpreted",
    )

    def observe(self, seed: int) -> Observed:
        return self._score(World(ORDINARY, seed))

    def valid_values(self) -> None:
        self.observe(0)
        if names_argument(self.subject.component.cls.update, "available"):
            feedback = Feedback(available=Sleeping(law="sleeping", chance=0.5))
            self._score(WithFeedback(World(ORDINARY, 0), feedback, np.random.default_rng(0)))

    def any_block_size(self) -> None:
        how = "with the block size. A user can have many rows in a block: try np.add.at"
        compare(self.observe(1), self._score(World(ORDINARY, 1, size=1)), how, rounding=1e-6)

    def odd_shapes(self) -> str | None:
        return try_shapes(lambda task: self._score(World(task, 0)), ODD_SHAPES, {})

    def means_as_declared(self) -> None:
        if not self.subject.component.cls.uses_means:
            world = World(ORDINARY, 1)
            world.gives_means = False
            compare(self.observe(1), self._score(world), "without means. Set uses_means = True")

    def _score(self, world: Environment) -> Observed:
        metric = self.afresh().build(world.task)
        recorded(world, Dice(world.task, np.random.default_rng([0, 1])), [metric])
        scores = Groups(world, np.ones(world.task.users, np.int64)).score("", metric)
        return {f"{name.rstrip('/')}s": array for name, array in scores.items()}
