import math

from numpy.random import Generator

from bench_baselines import Index, Indexed, ThompsonIndex, UCBIndex
from bench_core import Task, compiled
from bench_switching.parameters import Count, Discount, Floats, NotNegative, flushed


class _Discounted(Indexed):
    """Every action fades at every step, played or not."""

    def __init__(self, task: Task, index: Index, discount: float) -> None:
        super().__init__(task, index)
        self.discount = float(discount)

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        time = 1.0
        for each in range(self.actions):
            self.pulls[user, each] = flushed(self.discount * self.pulls[user, each])
            self.totals[user, each] = flushed(self.discount * self.totals[user, each])
            time += self.pulls[user, each]
        self.totals[user, action] += reward
        self.pulls[user, action] += 1
        self.times[user] = time


@compiled
class DiscountedUCB(_Discounted):
    """D-UCB for each user: UCB on discounted sums.

    The bonus is 2√(ξ ln n / N), where N is an action's discounted count and n is their sum.
    Garivier and Moulines, "On Upper-Confidence Bound Policies for Switching Bandit Problems"
    (2011).

    Args:
        changes: Υ, the number of changes that it is tuned for.
        discount: γ; by default 1 − √(Υ/T)/4.
        exploration: ξ.
    """

    name = "discounted-ucb"
    needs = ("bounded-rewards",)

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        changes: Count = 4,
        discount: Discount | None = None,
        exploration: NotNegative = 0.5,
    ) -> None:
        discount = discount or 1 - math.sqrt(min(changes / task.horizon, 1)) / 4
        super().__init__(task, UCBIndex(task.actions, rng, 4 * exploration), discount)


@compiled
class DiscountedThompson(_Discounted):
    """Thompson sampling for each user, on discounted rewards and misses.

    Raj and Kalyani, "Taming Non-stationary Bandits: A Bayesian Approach" (2017).

    Args:
        discount: γ.
    """

    name = "discounted-thompson"
    needs = ("binary-rewards",)

    def __init__(self, task: Task, rng: Generator, *, discount: Discount = 0.95) -> None:
        super().__init__(task, ThompsonIndex(task.actions, rng), discount)
