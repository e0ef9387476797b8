from typing import ClassVar, Literal

from numpy.random import Generator

from bench_baselines import Index, Indexed, ThompsonIndex, UCBIndex
from bench_baselines.parameters import (
    DISCOUNTS,
    Count,
    Discount,
    NotNegative,
    discount_for,
    flushed,
    spanning,
)
from bench_core import Floats, Task, compiled


@compiled
class Discounted(Indexed):
    """Every action fades at every step, played or not. With `only_played`, the fading that
    is due to the others falls on the played one instead."""

    def __init__(
        self, task: Task, index: Index, discount: float, only_played: bool = False
    ) -> None:
        super().__init__(task, index)
        self.discount = float(discount)
        self.idle_discount = 1.0 if only_played else self.discount
        self.newest = self.discount ** (task.actions - 1) if only_played else 1.0

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        time = 1.0
        for each in range(self.actions):
            discount = self.newest * self.discount if each == action else self.idle_discount
            self.pulls[user, each] = flushed(discount * self.pulls[user, each])
            self.totals[user, each] = flushed(discount * self.totals[user, each])
            time += self.pulls[user, each]
        self.totals[user, action] += self.newest * reward
        self.pulls[user, action] += self.newest
        self.times[user] = time


@compiled
class DiscountedUCB(Discounted):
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
    tuning: ClassVar = {"discount": DISCOUNTS, "exploration": spanning(0.0002, 4)}

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        changes: Count = 4,
        discount: Discount | None = None,
        exploration: NotNegative = 0.5,
    ) -> None:
        discount = discount or discount_for(task, changes)
        super().__init__(task, UCBIndex(task.actions, rng, 4 * exploration), discount)


@compiled
class DiscountedThompson(Discounted):
    """Thompson sampling for each user, on discounted rewards and misses.

    Raj and Kalyani, "Taming Non-stationary Bandits: A Bayesian Approach" (2017).

    Args:
        discount: γ.
        fades: "played" discounts the played action K times, and the others never. That is not
            the algorithm, but it is what gave the figure in Besson's thesis.
    """

    name = "discounted-thompson"
    needs = ("binary-rewards",)
    tuning: ClassVar = {"discount": DISCOUNTS}

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        discount: Discount = 0.95,
        fades: Literal["all", "played"] = "all",
    ) -> None:
        super().__init__(task, ThompsonIndex(task.actions, rng), discount, fades == "played")
