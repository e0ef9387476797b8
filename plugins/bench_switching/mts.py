import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from bench_baselines import best_of, draw
from bench_baselines.parameters import flushed
from bench_core import Agent, Booleans, Floats, Task, compiled

_LEAST_LIKELIHOOD = 1e-9  # so that a model that is slightly off cannot empty the belief


@compiled
class MTS(Agent):
    """mTS: an oracle that knows the hidden Markov model, and filters each user's state.

    It draws a state from its belief, and plays that state's best action. Hong, Kveton, Zaheer,
    Chow, Ahmed, Ghavamzadeh and Boutilier, "Non-Stationary Latent Bandits" (2020).

    Args:
        read_context: Let the context inform the belief too. In the paper, only rewards do.
        greedy: Play the best action under the whole belief: a plain Bayes filter.
    """

    name = "mts"
    needs = ("binary-rewards",)
    told = ("hidden_model",)

    def __init__(
        self,
        task: Task,
        rng: Generator,
        *,
        hidden_model: Mapping[str, Any],
        read_context: bool = True,
        greedy: bool = False,
    ) -> None:
        self.rng, self.read_context, self.greedy = rng, read_context, greedy
        self.means, self.centres = hidden_model["means"], hidden_model["centres"]
        self.sharpness = 0.5 / max(hidden_model["noise"], 1e-6) ** 2
        self.corruption, self.chain = hidden_model["corruption"], hidden_model["chain_of_user"]
        chains = hidden_model["chains"]
        self.sizes = np.array([len(chain["kinds"]) for chain in chains])
        self.kinds, self.successors, self.chances = (
            _padded([chain[key] for chain in chains]) for key in ("kinds", "successors", "chances")
        )
        self.belief = np.zeros((task.users, int(self.sizes.max())))
        self.belief[:] = 1 / self.sizes[self.chain, None]
        self.spare, self.by_kind = np.zeros(self.sizes.max()), np.zeros(len(self.means))
        self.scores = np.zeros(task.actions)

    def act(self, user: int, context: Floats, available: Booleans | None = None) -> int:
        if self.read_context:
            self.liken(context, self.corruption[user])
            self.correct(user)
        kinds, belief = (
            self.kinds[self.chain[user]],
            self.belief[user, : self.sizes[self.chain[user]]],
        )
        if not self.greedy:
            return best_of(self.means[kinds[draw(belief, self.rng)]], self.rng, available)
        self.by_kind[:], self.scores[:] = 0.0, 0.0
        for state in range(belief.size):
            self.by_kind[kinds[state]] += belief[state]
        for kind in range(self.by_kind.size):
            for action in range(self.scores.size):
                self.scores[action] += self.by_kind[kind] * self.means[kind, action]
        return best_of(self.scores, self.rng, available)

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        for kind in range(self.by_kind.size):
            self.by_kind[kind] = (
                self.means[kind, action] if reward else 1 - self.means[kind, action]
            )
        self.correct(user)
        chain, belief = self.chain[user], self.belief[user]
        successors, chances = self.successors[chain], self.chances[chain]
        self.spare[:] = 0.0
        for state in range(self.sizes[chain]):
            if belief[state] > 0:
                for move in range(successors.shape[1]):
                    self.spare[successors[state, move]] += belief[state] * chances[state, move]
        for state in range(self.sizes[chain]):
            belief[state] = self.spare[state]

    def liken(self, context: Floats, corruption: float) -> None:
        """Each kind's likelihood: the context is its own, or else a random kind's."""
        nearest, total = np.inf, 0.0
        for kind in range(self.by_kind.size):
            distance = 0.0
            for feature in range(context.size):
                distance += (context[feature] - self.centres[kind, feature]) ** 2
            self.by_kind[kind], nearest = distance, min(nearest, distance)
        for kind in range(self.by_kind.size):
            self.by_kind[kind] = math.exp(self.sharpness * (nearest - self.by_kind[kind]))
            total += self.by_kind[kind]
        for kind in range(self.by_kind.size):
            stray = corruption * total / self.by_kind.size
            self.by_kind[kind] = (1 - corruption) * self.by_kind[kind] + stray

    def correct(self, user: int) -> None:
        """Bayes's rule, with the likelihoods in `by_kind`."""
        kinds, belief = (
            self.kinds[self.chain[user]],
            self.belief[user, : self.sizes[self.chain[user]]],
        )
        total = 0.0
        for state in range(belief.size):
            belief[state] *= max(self.by_kind[kinds[state]], _LEAST_LIKELIHOOD)
            total += belief[state]
        share = 1 / total
        for state in range(belief.size):
            belief[state] = flushed(belief[state] * share)


def _padded(arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
    longest = max(map(len, arrays))
    rest = [(0, 0)] * (arrays[0].ndim - 1)
    return np.stack([np.pad(array, [(0, longest - len(array)), *rest]) for array in arrays])
