import math
from typing import Any, Literal

import numpy as np
from numpy.random import Generator

from bench_baselines.choosing import best_of
from bench_core import Booleans, Task, compiled

Scores = Literal["fresh", "stored", "stored-optimistic"]

_LOOKAHEAD = 32  # steps that one scan of the actions can serve; with more, its bound is looser
# A score is base + weight(step) · width. A stored score is all base.
_ARM = np.dtype([(name, np.float64) for name in ("mean", "pulls", "base", "width")], align=True)
# Before the step `until`, the weight is at least `floor`, and only the leader can pass `rival`.
_RACE = np.dtype(
    [("leader", np.uint32), ("until", np.int64), ("floor", np.float64), ("rival", np.float64)],
    align=True,
)


@compiled(boundscheck=False)
class UpperBounds:
    """Each user's UCB1 scores: mean + exploration · √(2 ln step / pulls), untried actions first.

    The caller counts the steps, since they may pass without this part learning. `forgetting` is
    the weight of a new reward in its mean, or None for the plain average.
    """

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        exploration: float,
        forgetting: float | None,
        scores: Scores,
    ) -> None:
        self.rng, self.exploration = rng, float(exploration)
        self.forgets, self.forgetting = forgetting is not None, float(forgetting or 0)
        self.fresh = scores == "fresh"
        self.arms, self.races = (
            np.zeros((task.users, task.actions), _ARM),
            np.zeros(task.users, _RACE),
        )
        self._make_views()
        self.bases.fill(0.0 if scores == "stored" else np.inf)
        self.scores = np.zeros(task.actions)

    def _make_views(self) -> None:
        self.means, self.pulls = self.arms["mean"], self.arms["pulls"]
        self.bases, self.widths = self.arms["base"], self.arms["width"]

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Pickle and deepcopy turn each view into an array of its own."""
        vars(self).update(state)
        self._make_views()

    def weight(self, step: int) -> float:
        return self.exploration * math.sqrt(2 * math.log(step))

    def choose(self, user: int, step: int, allowed: Booleans) -> int:
        count = last = 0
        for action in range(allowed.size):
            count, last = count + allowed[action], action if allowed[action] else last
        if count == 1:
            return last
        weight, arms = self.weight(step), self.arms[user]
        for action in range(self.scores.size):
            score = arms[action]["base"] + weight * arms[action]["width"]
            self.scores[action] = score if allowed[action] else -np.inf
        return best_of(self.scores, self.rng)

    def best(self, user: int, step: int) -> int:
        """Of all actions. Most steps need only see that the leader still leads."""
        race = self.races[user]
        arm = self.arms[user, race["leader"]]
        if not (
            step < race["until"] and arm["base"] + race["floor"] * arm["width"] > race["rival"]
        ):
            self.scan(user, step)
        return int(race["leader"])

    def scan(self, user: int, step: int) -> None:
        race, arms, log = self.races[user], self.arms[user], math.log(step)
        weight = self.exploration * math.sqrt(2 * log)
        # The weight is concave in the step, so its tangent bounds it.
        ceiling = weight * (1 + _LOOKAHEAD / (2 * step * max(log, 0.5)))
        leader, first, second, top, below = 0, -np.inf, -np.inf, -np.inf, -np.inf
        for action in range(arms.size):
            base, width = arms[action]["base"], arms[action]["width"]
            score, most = base + weight * width, base + ceiling * width
            self.scores[action], leader = score, action if score > first else leader
            first, second = max(first, score), max(second, min(first, score))
            top, below = max(top, most), max(below, min(top, most))
        if first == second:
            leader = best_of(self.scores, self.rng)
        on_top = arms[leader]["base"] + ceiling * arms[leader]["width"] == top
        race["leader"], race["until"] = leader, step + _LOOKAHEAD
        race["floor"], race["rival"] = weight, below if on_top else top

    def learn(self, user: int, step: int, action: int, reward: float) -> None:
        arm, race = self.arms[user, action], self.races[user]
        if action != race["leader"]:
            race["until"] = 0
        pulls, mean = arm["pulls"] + 1, arm["mean"]
        share = 1 / pulls
        mean += (self.forgetting if self.forgets else share) * (reward - mean)
        arm["pulls"], arm["mean"] = pulls, mean
        if self.fresh:
            arm["base"], arm["width"] = mean, math.sqrt(share)
        else:
            arm["base"] = mean + self.weight(step) * math.sqrt(share)
