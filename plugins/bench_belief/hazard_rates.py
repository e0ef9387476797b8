"""The hazard rate: the probability that the hidden state ends at this step."""

import numpy as np

from bench_core import Task, compiled

BANDS = 12  # the durations of a state are grouped in bands: 1, 2, 3-4, 5-8, ...
LONGEST_DURATION = 2 ** (BANDS - 2) + 1  # all longer durations share its band
_BAND_OF_DURATION = np.searchsorted(2 ** np.arange(BANDS - 1), np.arange(LONGEST_DURATION + 1))


@compiled(boundscheck=False)
def band_of(duration: int) -> int:
    return int(_BAND_OF_DURATION[min(duration, LONGEST_DURATION)])


@compiled(boundscheck=False)
class Hazards:
    """Learns the hazard: the probability that a user's hidden state changes at this step.

    The model is hazard = min(base × r₁ × r₂ × r₃ × r₄ × r₅, highest), with five learned ratios. How
    long the state has lasted enters as a band: 1, 2, 3-4, 5-8 steps, and so on.

    The five ratios belong to all users, the user, the band of the duration, the user in that band,
    and the state in that band. Each is a Gamma-Poisson estimate, (c + observed changes) /
    (c + changes that the factors before it expected), so a rare case stays close to the common
    ones. The pseudo-count c is `prior_changes`, and 1 for the first ratio.
    """

    def __init__(self, task: Task, base: float, prior_changes: float, highest: float) -> None:
        self.base, self.highest = base, highest
        self.starts = np.cumsum([1, task.users, BANDS, task.users * BANDS, task.actions * BANDS])
        self.observed = np.full(self.starts[-1], prior_changes)
        self.observed[0] = 1
        self.expected, self.ratios = self.observed.copy(), np.ones_like(self.observed)

    def cells(self, user: int, state: int, band: int) -> tuple[int, int, int, int, int]:
        """Returns the array positions of the five learned factors of the hazard for this user and
        state.

        `band` is the bucket of how long the state has lasted.
        """
        starts = self.starts
        by_user, by_state = user * BANDS + band, state * BANDS + band
        return 0, starts[0] + user, starts[1] + band, starts[2] + by_user, starts[3] + by_state

    def rate(self, user: int, state: int, band: int) -> float:
        hazard = self.base
        for cell in self.cells(user, state, band):
            hazard *= self.ratios[cell]
        return min(hazard, self.highest)

    def learn(self, user: int, state: int, band: int, changed: bool, exposure: float) -> None:
        """Updates the estimated probability of a change with one step, in which the state `changed`
        or not.

        `band` is the bucket of how long the state had lasted. `exposure` is the step's risk of a
        change relative to an ordinary step's.
        """
        hazard = self.base * exposure
        for cell in self.cells(user, state, band):
            self.expected[cell] += min(hazard, 1.0)
            self.observed[cell] += changed
            hazard *= self.ratios[cell]
            self.ratios[cell] = self.observed[cell] / self.expected[cell]
