"""Detects that the first binary rewards were all 0 for a reason that has since ended."""

from bench_baselines import kl
from bench_core import Task, compiled

_SHORTEST, _SHORTEST_EACH = 100, 10  # zeros in all, and for each action; fewer do little harm
_THRESHOLD = 12.0  # nats; with steady but rare rewards, the statistic hardly ever gets this high


@compiled
class ZeroOpening:
    """A likelihood ratio test for a change of the mean at the first reward of 1.

    A long run of zeros, as from a logger that starts late, teaches the prior that every mean is
    almost 0, and then exploration stops. Rare clicks also begin with zeros, but stay rare. With n
    zeros, then m rewards of mean q, and the mean p over both, the statistic is
    n · kl(0, p) + m · kl(q, p). The test ends when it fires, or when m reaches n.
    """

    def __init__(self, task: Task) -> None:
        self.shortest = max(_SHORTEST, _SHORTEST_EACH * task.actions)
        self.zeros = self.later = self.ones = 0
        self.active = task.rewards == "binary"

    def is_refuted_by(self, reward: float) -> bool:
        """Adds a reward, and returns whether the initial run of zeros has now proved untypical.

        It returns True at most once, and the caller should then restart its model.
        """
        if not self.active:
            return False
        if self.later == 0 and reward < 0.5:
            self.zeros += 1
            return False
        self.later += 1
        self.ones += int(reward >= 0.5)
        if self.zeros < self.shortest or self.later > self.zeros:
            self.active = False
            return False
        pooled = self.ones / (self.zeros + self.later)
        statistic = self.zeros * kl(0.0, pooled) + self.later * kl(self.ones / self.later, pooled)
        self.active = statistic < _THRESHOLD
        return not self.active
