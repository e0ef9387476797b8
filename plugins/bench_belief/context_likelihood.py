"""Uses the context as evidence of which action is best, with a learned weight for its
reliability."""

import math

import numpy as np

from bench_belief.adagrad import AdaGrad
from bench_belief.standardiser import Standardiser
from bench_belief.vectors import dot
from bench_core import Floats, Task, compiled

_RECENT = 3  # a context's novelty is judged against so many of the user's contexts
_FAMILIAR, _STRANGE = 0.2, 0.8  # mean squared distances between z-scores, which divide the levels
_RATE = 0.15  # AdaGrad's learning rate for the coefficients
_AVERAGING = 0.5  # the rate of the moving average of a user's scores
_NEGLIGIBLE = 1e-3  # a smaller gradient is skipped, which saves time
_MISS_WEIGHT = 0.3  # of an expected miss, beside the gradient of the likelihood


@compiled(boundscheck=False)
class ContextFeatures:
    """Holds the current context as z-scores, and rates how unlike the user's recent contexts it is.

    That rating, `novelty`, is 0 (familiar), 1 or 2 (very different).
    """

    def __init__(self, task: Task, features: int) -> None:
        self.standardiser = Standardiser(features)
        self.z, self.novelty = np.zeros(features), 0
        self.recent = np.zeros((task.users, _RECENT, features))
        self.next_slot = np.zeros(task.users, np.int64)

    def read(self, user: int, context: Floats) -> None:
        """Standardises a context into `z`, and sets `novelty` by its distance from the user's
        recent ones."""
        z, nearest = self.z, np.inf
        self.standardiser.learn_and_transform(context, z)
        for slot in range(_RECENT):
            distance = 0.0
            for i in range(z.size):
                distance += (z[i] - self.recent[user, slot, i]) ** 2
            nearest = min(nearest, distance)
        self.novelty = int(nearest > _FAMILIAR * z.size) + int(nearest > _STRANGE * z.size)

    def remember(self, user: int) -> None:
        """Adds the context that was read last to the user's recent contexts."""
        slot = self.next_slot[user]
        for i in range(self.z.size):
            self.recent[user, slot, i] = self.z[i]
        self.next_slot[user] = (slot + 1) % _RECENT


@compiled(boundscheck=False)
class ContextScore:
    """Learns to score each hidden state (each action that may be best) from the context.

    It is a softmax regression with coefficients W on the standardised context z. With a learned
    number c, score = gate × (Wᵀz + c × the user's recent average of Wᵀz).

    The gate says how far the context is trusted. It is the product of a weight for the user and a
    weight for the context's novelty. A negative c keeps the filter from counting a slowly changing
    context again at every step. All weights follow the gradient of the rewards' log-likelihood, and
    never the filter's own guesses.
    """

    def __init__(self, task: Task, features: ContextFeatures) -> None:
        self.features, self.gate = features, 0.0
        self.coefficients = np.zeros((len(features.z), task.actions))
        self.squares = np.ones_like(self.coefficients)  # AdaGrad's sums of squared gradients
        self.user_gates = AdaGrad(task.users, 1, rate=1.0, low=0, high=4)
        self.novelty_gates = AdaGrad(3, 1, rate=0.1, low=0.05, high=4)
        self.average_weight = AdaGrad(1, 0, rate=0.2, low=-3, high=3)
        self.linear, self.averages = np.zeros(task.actions), np.zeros((task.users, task.actions))

    def add_to(self, scores: Floats, user: int, persistence: float) -> None:
        """Adds the current context's evidence for each hidden state to the log-scale `scores`.

        The term for the user's earlier contexts is multiplied by `persistence`, which is the
        correlation between the state then and now.
        """
        linear, average, z = self.linear, self.averages[user], self.features.z
        linear.fill(0.0)
        for i in range(z.size):
            for state in range(linear.size):
                linear[state] += z[i] * self.coefficients[i, state]
        self.gate = self.user_gates.values[user] * self.novelty_gates.values[self.features.novelty]
        weight = persistence * self.average_weight.values[0]
        for state in range(linear.size):
            scores[state] += self.gate * (linear[state] + weight * average[state])

    def learn(self, user: int, gradient: Floats, action: int, expected_miss: float) -> None:
        """Updates the context model by one step of gradient ascent on a reward's log-likelihood.

        `gradient` is taken with respect to the states' scores from the last `add_to`.
        `expected_miss` is (1 − reward) × the filter's probability that `action` was not the best.

        A miss that the filter expected has almost no gradient, but is still counted against the
        action. Otherwise a filter that has lost the state would never learn to find it again.
        """
        linear, average = self.linear, self.averages[user]
        z, novelty = self.features.z, self.features.novelty
        gate_gradient, user_gate = dot(gradient, linear), self.user_gates.values[user]
        self.user_gates.ascend(user, gate_gradient * self.novelty_gates.values[novelty])
        self.novelty_gates.ascend(novelty, gate_gradient * user_gate)
        self.average_weight.ascend(0, self.gate * dot(gradient, average))
        penalty = _MISS_WEIGHT * expected_miss
        for state in range(linear.size):
            average[state] += _AVERAGING * min(self.gate, 1.0) * (linear[state] - average[state])
            shift = -penalty if state == action else penalty / (linear.size - 1)
            error = self.gate * (gradient[state] + shift)
            if abs(error) > _NEGLIGIBLE:
                for i in range(z.size):
                    step = error * z[i]
                    self.squares[i, state] += step * step
                    self.coefficients[i, state] += _RATE * step / math.sqrt(self.squares[i, state])
