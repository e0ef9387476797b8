"""An oracle that filters each user's state in a known hidden Markov model."""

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
_LEAST_NOISE = 1e-6  # so that contexts without noise still have a density


@compiled
class MTS(Agent):
    """mTS: an oracle that knows the hidden Markov model, and filters each user's state.

    It keeps a belief over the user's states by the forward algorithm. It draws a state from that
    belief, and plays the state's best available action. Hong, Kveton, Zaheer, Chow, Ahmed,
    Ghavamzadeh and Boutilier, "Non-Stationary Latent Bandits" (2020).

    It does not take late rewards, since an exact filter would have to redo every step since the
    play.

    Example:
        >>> from bench_simulated.markov import Markov
        >>> rng = np.random.default_rng(0)
        >>> world = Markov(rng, states=3, users=1, horizon=10, corruption=0.0)
        >>> agent = MTS(world.task, rng, **world.facts())
        >>> agent.act(0, np.array([0.0, 0.0, 5.0]))  # a context that plainly shows state 2
        2

    Args:
        read_context: Let the context inform the belief too. Turn it off for the paper's rule, in
            which only rewards do.
        greedy: Play the action with the best mean under the whole belief, in place of drawing a
            state. Turn it on for a plain Bayes filter that does not explore.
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
        # Each user follows one of the chains. Each state of a chain is of a kind, and the kind
        # sets the means of the rewards and the centre of the contexts.
        self.means, self.centres = hidden_model["means"], hidden_model["centres"]
        self.half_precision = 0.5 / max(hidden_model["noise"], _LEAST_NOISE) ** 2
        self.corruption, self.chain = hidden_model["corruption"], hidden_model["chain_of_user"]
        chains = hidden_model["chains"]
        self.sizes = np.array([len(chain["kinds"]) for chain in chains])
        self.kinds, self.successors, self.chances = (
            _padded([chain[key] for chain in chains]) for key in ("kinds", "successors", "chances")
        )
        self.belief = np.zeros((task.users, int(self.sizes.max())))
        self.belief[:] = 1 / self.sizes[self.chain, None]
        self.next_belief, self.scores = np.zeros(self.sizes.max()), np.zeros(task.actions)
        self.likelihoods, self.kind_belief = np.zeros(len(self.means)), np.zeros(len(self.means))

    def act(self, user: int, context: Floats, available: Booleans | None = None) -> int:
        if self.read_context:
            self.set_context_likelihoods(context, self.corruption[user])
            self.apply_likelihoods(user)
        chain = self.chain[user]
        kinds, belief = self.kinds[chain], self.belief[user, : self.sizes[chain]]
        if not self.greedy:
            return best_of(self.means[kinds[draw(belief, self.rng)]], self.rng, available)
        self.kind_belief[:], self.scores[:] = 0.0, 0.0
        for state in range(belief.size):
            self.kind_belief[kinds[state]] += belief[state]
        for kind in range(self.kind_belief.size):
            for action in range(self.scores.size):
                self.scores[action] += self.kind_belief[kind] * self.means[kind, action]
        return best_of(self.scores, self.rng, available)

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        for kind in range(self.likelihoods.size):
            mean = self.means[kind, action]
            self.likelihoods[kind] = mean if reward else 1 - mean
        self.apply_likelihoods(user)
        self.predict_next_state(user)

    def set_context_likelihoods(self, context: Floats, corruption: float) -> None:
        """Compute the likelihood of the context under each kind of hidden state, up to a common
        factor.

        Each kind has a centre, around which its contexts are Gaussian. With the probability
        `corruption`, the context comes from a random kind instead.
        """
        likelihoods, nearest, total = self.likelihoods, np.inf, 0.0
        for kind in range(likelihoods.size):  # the array first holds the squared distances
            distance = 0.0
            for feature in range(context.size):
                distance += (context[feature] - self.centres[kind, feature]) ** 2
            likelihoods[kind], nearest = distance, min(nearest, distance)
        for kind in range(likelihoods.size):
            likelihoods[kind] = math.exp(self.half_precision * (nearest - likelihoods[kind]))
            total += likelihoods[kind]
        corrupted = corruption * total / likelihoods.size
        for kind in range(likelihoods.size):
            likelihoods[kind] = (1 - corruption) * likelihoods[kind] + corrupted

    def apply_likelihoods(self, user: int) -> None:
        """Update a user's belief over the hidden states by Bayes's rule, with the stored
        likelihoods."""
        chain = self.chain[user]
        kinds, belief = self.kinds[chain], self.belief[user, : self.sizes[chain]]
        total = 0.0
        for state in range(belief.size):
            belief[state] *= max(self.likelihoods[kinds[state]], _LEAST_LIKELIHOOD)
            total += belief[state]
        share = 1 / total
        for state in range(belief.size):
            belief[state] = flushed(belief[state] * share)

    liken, correct = set_context_likelihoods, apply_likelihoods  # their released names

    def predict_next_state(self, user: int) -> None:
        """Advance a user's belief over the hidden states by one transition of the Markov chain."""
        chain, belief = self.chain[user], self.belief[user]
        successors, chances = self.successors[chain], self.chances[chain]
        self.next_belief[:] = 0.0
        for state in range(self.sizes[chain]):
            if belief[state] > 0:
                for move in range(successors.shape[1]):
                    successor = successors[state, move]
                    self.next_belief[successor] += belief[state] * chances[state, move]
        for state in range(self.sizes[chain]):
            belief[state] = self.next_belief[state]


def _padded(arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Stack arrays of different lengths, with zeros after the shorter ones."""
    longest = max(map(len, arrays))
    other_axes = [(0, 0)] * (arrays[0].ndim - 1)
    return np.stack([np.pad(array, [(0, longest - len(array)), *other_axes]) for array in arrays])
