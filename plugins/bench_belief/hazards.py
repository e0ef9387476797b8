import numpy as np

from bench_core import Task, compiled

BANDS = 12  # of a state's age: 1, 2, 3-4, 5-8, ...
_BAND_OF_AGE = np.searchsorted(2 ** np.arange(BANDS - 1), np.arange(2 ** (BANDS - 2) + 2))


@compiled(boundscheck=False)
def band_of(age: int) -> int:
    return int(_BAND_OF_AGE[min(age, _BAND_OF_AGE.size - 1)])


@compiled(boundscheck=False)
class Hazards:
    """The chance that a state ends now: a first guess, times five learned corrections.

    They are for everyone, the user, the state's age, the user at that age, and the state at that
    age. Each is the changes seen over those that the ones before it expected, so a rare case
    leans on the common ones. `caution` is how many changes' worth it takes to move one.
    """

    def __init__(self, task: Task, guess: float, caution: float, highest: float) -> None:
        self.guess, self.highest = guess, highest
        self.starts = np.cumsum([1, task.users, BANDS, task.users * BANDS, task.actions * BANDS])
        self.seen = np.full(self.starts[-1], caution)
        self.seen[0] = 1
        self.expected, self.ratios = self.seen.copy(), np.ones_like(self.seen)

    def cells(self, user: int, state: int, band: int) -> tuple[int, int, int, int, int]:
        starts = self.starts
        by_user, by_state = user * BANDS + band, state * BANDS + band
        return 0, starts[0] + user, starts[1] + band, starts[2] + by_user, starts[3] + by_state

    def chance(self, user: int, state: int, band: int) -> float:
        chance = self.guess
        for cell in self.cells(user, state, band):
            chance *= self.ratios[cell]
        return min(chance, self.highest)

    def learn(self, user: int, state: int, band: int, changed: bool, damping: float) -> None:
        chance = self.guess * damping
        for cell in self.cells(user, state, band):
            self.expected[cell] += min(chance, 1.0)
            self.seen[cell] += changed
            chance *= self.ratios[cell]
            self.ratios[cell] = self.seen[cell] / self.expected[cell]
