"""The agents that discount or keep a window, against sums over the whole history."""

import math

import numpy as np
import pytest

from bench_switching.discounted import DiscountedThompson, DiscountedUCB
from bench_switching.windowed import SWKLUCB, SWUCB, SWThompson
from reference_agents import ACTIONS, HORIZON, Plain, Stationary, compare, klucb, thompson, ucb

# Garivier and Moulines's tunings, for three changes.
WINDOW = int(2 * math.sqrt(HORIZON * math.log(HORIZON) / 3))
DISCOUNT = 1 - math.sqrt(3 / HORIZON) / 4


class PlainDiscounted(Stationary):
    """A reward of age a weighs γ^a. The time is the sum of the weights."""

    def __init__(self, index, discount):
        super().__init__(index)
        self.discount = discount

    def scores(self, draws):
        weights = self.discount ** np.arange(self.steps)[::-1]
        return self.index(*self.sums(weights), weights.sum(), draws)


class PlainWindowed(Stationary):
    """Only the last τ steps count. The time is min(t, τ)."""

    def __init__(self, index, window):
        super().__init__(index)
        self.window = window

    def scores(self, draws):
        time = min(self.steps + 1, self.window)
        return self.index(*self.since(self.steps - self.window), time, draws)


@pytest.mark.parametrize(
    ("given", "discount", "xi"),
    [({"changes": 3}, DISCOUNT, 0.5), ({"discount": 0.9, "exploration": 0.1}, 0.9, 0.1)],
)
def test_discounted_ucb_follows_garivier_and_moulines(given, discount, xi):
    compare(DiscountedUCB, given, lambda: PlainDiscounted(ucb(2**2 * xi), discount))


@pytest.mark.parametrize(("given", "discount"), [({}, 0.95), ({"discount": 0.8}, 0.8)])
def test_discounted_thompson_follows_raj_and_kalyani(given, discount):
    compare(DiscountedThompson, given, lambda: PlainDiscounted(thompson, discount), "binary")


def test_discounted_thompson_can_fade_only_the_played_action():
    class FadesPlayed(Plain):
        """Each pull discounts its action K times: once before its reward is added, then K − 1."""

        def scores(self, draws):
            weights = np.zeros(self.steps)
            for action in range(ACTIONS):
                own = self.actions == action
                later_pulls = np.arange(own.sum())[::-1]
                weights[own] = 0.95 ** (ACTIONS * later_pulls + ACTIONS - 1)
            return thompson(*self.sums(weights), None, draws)

    compare(DiscountedThompson, {"fades": "played"}, FadesPlayed, "binary")


@pytest.mark.parametrize(
    ("given", "window", "xi"),
    [({"changes": 3}, WINDOW, 0.5), ({"window": 20, "exploration": 2}, 20, 2)],
)
def test_sw_ucb_follows_garivier_and_moulines(given, window, xi):
    compare(SWUCB, given, lambda: PlainWindowed(ucb(xi), window))


@pytest.mark.parametrize(
    ("given", "window", "weight"),
    [({"changes": 3}, WINDOW, 1), ({"window": 20, "optimism": 0.5}, 20, 0.5)],
)
def test_sw_klucb_plays_the_highest_kl_bound_in_its_window(given, window, weight):
    compare(SWKLUCB, given, lambda: PlainWindowed(klucb(weight), window))


@pytest.mark.parametrize(("given", "window"), [({"changes": 3}, WINDOW), ({"window": 20}, 20)])
def test_sw_thompson_follows_trovo(given, window):
    compare(SWThompson, given, lambda: PlainWindowed(thompson, window), "binary")
