"""`generalist` with one part left out, for generalist-ablation.toml.

Each ablation builds the ordinary models, and then changes a field or swaps in a subclass.
"""

from typing import Literal

import numpy as np
from numpy.random import Generator

from bench_core import Task, compiled
from bench_generalist.agent import Generalist
from bench_generalist.arms import ArmsModel
from bench_generalist.arms.changepoint_filters import JUMP_MODELS
from bench_generalist.arms.empirical_prior import EmpiricalPrior
from bench_generalist.arms.gittins_index import GittinsIndex
from bench_generalist.classifier import model as classifier
from bench_generalist.classifier.opinion_pool import OpinionPool
from bench_generalist.linear_model import LinearModel
from bench_generalist.model_selector import Model

Part = Literal[
    "jumps",  # the models of jumps, with and without a context
    "together",  # the models in which actions jump together
    "drifts",  # the models of drift, with and without a context
    "prior",  # the learning of the prior
    "surprises",  # the index's allowance for surprises in idle actions
    "exploration",
    "lines",  # the linear model
    "answers",  # the classifier; the other four parts are members of its pool
    "belief",
    "history",
    "neighbours",
    "regression",
]

POOL_ROWS = {
    "belief": [classifier.BELIEF],
    "history": [classifier.LAST_LABEL, classifier.FREQUENCY],
    "neighbours": [classifier.RECENT_NEIGHBOURS, classifier.ALL_NEIGHBOURS],
    "regression": list(range(classifier.REGRESSIONS, classifier.MEMBERS)),
}


@compiled
class FixedPrior(EmpiricalPrior):
    def fit(self, noise: float, samples: float) -> None:
        """Leaves the prior as it started."""


@compiled
class GreedyIndex(GittinsIndex):
    def set_lifetime(self, steps: float) -> None:
        """Gives knowledge no value, so that the index is the expected reward."""
        self.lifetime = self.jump_value = 0.0


@compiled
class LinearModelWithoutJumps(LinearModel):
    def jump_rate(self) -> float:
        return 0.0


@compiled
class PartialPool(OpinionPool):
    """Replaces the opinions in `rows` by zeros, which favour no label."""

    def __init__(self, actions: int, rows: list[int]) -> None:
        super().__init__(actions, classifier.MEMBERS)
        self.rows = np.array(rows)

    def predict(self) -> None:
        for row in self.rows:
            self.opinions[row].fill(0.0)
        super().predict()


def ablate_arms(arms: ArmsModel, task: Task, part: Part) -> None:
    changes = arms.changes
    if part == "prior":
        prior = FixedPrior(task)
        changes.prior = changes.jumps.prior = changes.drifts.prior = arms.index.prior = prior
    elif part == "exploration":
        arms.index = GreedyIndex(changes.prior)
    elif part == "surprises":
        arms.index.surprise_rate = 0.0
    elif part in ("jumps", "together", "drifts"):
        dropped = {
            "jumps": slice(JUMP_MODELS),
            "together": np.flatnonzero(changes.jumps.together),
            "drifts": slice(JUMP_MODELS, None),
        }
        changes.initial[dropped[part]] = 0.0
        changes.initial /= changes.initial.sum()
        changes.weights[:] = changes.initial
        changes.drift_weight = float(changes.initial[JUMP_MODELS:].sum())


@compiled
class Ablated(Generalist):
    """`generalist` without one of its parts."""

    def __init__(self, task: Task, rng: Generator, *, without: Part) -> None:
        self.without = without
        super().__init__(task, rng)

    def build_models(self, task: Task, rng: Generator) -> list[Model]:
        part, models = self.without, []
        for model in super().build_models(task, rng):
            if isinstance(model, ArmsModel):
                ablate_arms(model, task, part)
            elif isinstance(model, LinearModel):
                if part == "lines":
                    continue
                if part == "jumps":
                    model = LinearModelWithoutJumps(task, rng, self.timeline)
                elif part == "drifts":
                    model.speeds[:] = 0.0
                elif part == "exploration":
                    model.optimism = 0.0
            elif part == "answers":
                continue
            elif part in POOL_ROWS:
                model.pool = PartialPool(task.actions, POOL_ROWS[part])
            models.append(model)
        return models
