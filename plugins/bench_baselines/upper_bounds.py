"""Computes UCB1's scores for each user, for `ucb`, `recency-ucb` and the agents of
`bench_combine`."""

import math
from typing import Any, Literal

import numpy as np
from numpy.random import Generator

from bench_baselines.random_choice import best_of, is_available
from bench_baselines.recent_rewards import RecentRewards, length_for_discount
from bench_core import Booleans, Task, compiled

Scores = Literal["fresh", "stored", "stored-optimistic"]

_LOOKAHEAD = 32  # steps that one scan of the actions can serve; with more, its bound is looser
# An action's score is base + weight(step) · width. A stored score has a width of 0.
_ARM = np.dtype([(name, np.float64) for name in ("mean", "pulls", "base", "width")], align=True)
# What the latest scan found. Before the step `until`, the weight stays between `floor` and
# `ceiling`, and no action except the leader can score more than `rival`.
_SCAN = np.dtype(
    [
        ("leader", np.uint32),
        ("until", np.int64),
        *((name, np.float64) for name in ("floor", "ceiling", "rival")),
    ],
    align=True,
)


@compiled(boundscheck=False)
class UpperBounds:
    """Each user's UCB1 scores: mean + exploration · √(2 ln step / pulls), untried actions first.

    The caller counts the steps, since it may not pass on every step's reward. `forgetting` is the
    weight of a new reward in its mean, or None for the plain average. Under delay, the means and
    pulls are those of the rewards received; `_Delayed` handles untried actions and rewards that
    arrive out of order.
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
        self.arms = np.zeros((task.users, task.actions), _ARM)
        self.scans = np.zeros(task.users, _SCAN)
        self._make_views()
        self.bases.fill(0.0 if scores == "stored" else np.inf)
        self.scores = np.zeros(task.actions)
        self.timing = _Delayed(task, self.forgetting) if task.longest_delay else _Prompt()

    def _make_views(self) -> None:
        self.means, self.pulls = self.arms["mean"], self.arms["pulls"]
        self.bases, self.widths = self.arms["base"], self.arms["width"]

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Make the views again, since pickle and deepcopy turn each into a separate array."""
        vars(self).update(state)
        self._make_views()

    def weight(self, step: int) -> float:
        """Return the exploration bonus at this step for an action with one pull.

        The bonus for n pulls is this value divided by √n.
        """
        return self.exploration * math.sqrt(2 * math.log(step))

    def choose(self, user: int, step: int, allowed: Booleans) -> int:
        """Return the allowed action with the highest score."""
        count = last = 0
        for action in range(allowed.size):  # without branches, for speed
            count, last = count + allowed[action], action if allowed[action] else last
        if count == 1:
            return last
        weight, arms = self.weight(step), self.arms[user]
        for action in range(self.scores.size):
            score = arms[action]["base"] + weight * arms[action]["width"]
            self.scores[action] = score if allowed[action] else -np.inf
        return self.timing.spread(self, user, step, best_of(self.scores, self.rng), allowed)

    def best(self, user: int, step: int) -> int:
        """Return the action with the highest UCB1 score.

        For speed, the other actions are scored again only if one could have overtaken the last
        winner.
        """
        scan = self.scans[user]
        arm = self.arms[user, scan["leader"]]
        if not (
            step < scan["until"] and arm["base"] + scan["floor"] * arm["width"] > scan["rival"]
        ):
            self.scan(user, step)
        return self.timing.spread(self, user, step, int(scan["leader"]), None)

    def scan(self, user: int, step: int) -> None:
        """Score all of a user's actions, and store which one is highest.

        An upper bound on the other scores over the next steps is stored too, so that `best` can
        skip this work while the winner stays above that bound.
        """
        scan, arms, log = self.scans[user], self.arms[user], math.log(step)
        weight = self.exploration * math.sqrt(2 * log)
        # The weight is concave in the step, so its tangent bounds it.
        ceiling = weight * (1 + _LOOKAHEAD / (2 * step * max(log, 0.5)))
        leader, first, second, first_bound, second_bound = 0, -np.inf, -np.inf, -np.inf, -np.inf
        for action in range(arms.size):  # finds the two highest of each, without branches
            base, width = arms[action]["base"], arms[action]["width"]
            score, bound = base + weight * width, base + ceiling * width
            self.scores[action], leader = score, action if score > first else leader
            first, second = max(first, score), max(second, min(first, score))
            second_bound = max(second_bound, min(first_bound, bound))
            first_bound = max(first_bound, bound)
        if first == second:
            leader = best_of(self.scores, self.rng)
        leads_bounds = arms[leader]["base"] + ceiling * arms[leader]["width"] == first_bound
        scan["leader"], scan["until"] = leader, step + _LOOKAHEAD
        scan["floor"], scan["ceiling"] = weight, ceiling
        scan["rival"] = second_bound if leads_bounds else first_bound

    def learn(self, user: int, step: int, action: int, reward: float, decision: int = 0) -> None:
        """Update an action's mean and UCB1 score with a reward.

        `decision` is any number that grows with the time of play. It lets a recency-weighted mean
        put late rewards in order of play. Without it, rewards count in order of arrival.
        """
        arm, scan = self.arms[user, action], self.scans[user]
        pulls, mean = arm["pulls"] + 1, arm["mean"]
        share = 1 / pulls
        if self.forgets:
            mean += self.forgetting * self.timing.error(user, action, mean, reward, decision)
        else:
            mean += share * (reward - mean)
        arm["pulls"], arm["mean"] = pulls, mean
        if self.fresh:
            arm["base"], arm["width"] = mean, math.sqrt(share)
        else:
            arm["base"] = mean + self.weight(step) * math.sqrt(share)
        if action != scan["leader"]:
            scan["rival"] = max(scan["rival"], arm["base"] + scan["ceiling"] * arm["width"])


@compiled
class _Prompt:
    """Stands in for `_Delayed` where no reward is ever pending."""

    def spread(self, bounds: Any, user: int, step: int, best: int, allowed: Booleans | None) -> int:
        return best

    def error(self, user: int, action: int, mean: float, reward: float, decision: int) -> float:
        return reward - mean


@compiled(boundscheck=False)
class _Delayed:
    """What `UpperBounds` does differently when rewards are late."""

    def __init__(self, task: Task, forgetting: float) -> None:
        self.actions, self.longest_delay = task.actions, task.longest_delay
        self.clocks = np.zeros(task.users, np.int64)  # decisions at which an untried action led
        self.tries = np.zeros((task.users, task.actions), np.int64)
        self.retry_at = np.zeros((task.users, task.actions), np.int64)
        self.discount = 1 - forgetting
        rows = task.users * task.actions if forgetting else 1
        length = length_for_discount(self.discount, task.longest_delay, rows) if forgetting else 1
        self.recent = RecentRewards(rows, length, late=True)

    def spread(self, bounds: Any, user: int, step: int, best: int, allowed: Booleans | None) -> int:
        """Return the action to play, without repeating an action that still awaits its first
        reward.

        `best` is the action with the highest score, and is normally returned. But an action with no
        reward yet has an infinite score, and would be repeated for the whole delay. So after its
        n-th try it sits out n rounds of the actions. It is then retried, as its reward may be lost.
        """
        arms = bounds.arms[user]
        if arms[best]["pulls"] > 0:
            return best
        self.clocks[user] += 1
        now, candidates, ready = self.clocks[user], 0, 0
        weight, scores = bounds.weight(step), bounds.scores
        for action in range(self.actions):
            scores[action] = -np.inf
            if is_available(action, allowed):
                candidates += 1
                if arms[action]["pulls"] > 0 or self.retry_at[user, action] <= now:
                    scores[action] = arms[action]["base"] + weight * arms[action]["width"]
                    ready += 1
        if ready == 0:
            return best
        if self.retry_at[user, best] > now:
            best = best_of(scores, bounds.rng)
        self.tries[user, best] += 1
        rest = min(self.tries[user, best] * candidates, self.longest_delay + 1)
        self.retry_at[user, best] = now + rest
        return best

    def error(self, user: int, action: int, mean: float, reward: float, decision: int) -> float:
        """Return the error term e for the update mean ← mean + `forgetting` · e.

        For a reward that arrives in order, e is reward − mean. For one that arrives out of order, e
        is chosen to give the mean that the order of play would have given.
        """
        row = user * self.actions + action
        rank = self.recent.rank(row, decision)
        if rank == self.recent.length:
            return 0.0
        later_part, weight = 0.0, 1.0
        for later in range(rank):
            later_reward = self.recent.rewards[row, self.recent.slot(row, later)]
            later_part += (1 - self.discount) * weight * later_reward
            weight *= self.discount
        self.recent.insert(row, rank, decision, action, reward)
        return weight * reward - (mean - later_part)
