import numpy as np

from bench_belief import dot
from bench_core import Floats, compiled
from bench_generalist.vectors import narrow, soften, times

_FIRST, _OTHERS = 0.7, 0.1  # the weights at the start
_DOUBT = 0.06  # their variance then
_LEAK = 3e-4  # of that doubt which returns at each step, so that the weights can move on


@compiled(boundscheck=False)
class Mixture:
    """A softmax of the weighted opinions, which are log-odds. Opinions overlap, so the weights
    take Newton's steps, as in a Kalman filter; plain gradients would be slow to tell them apart."""

    def __init__(self, actions: int, heard: list[bool]) -> None:
        count, self.heard = len(heard), np.array(heard, float)
        self.opinions, self.guess = np.zeros((count, actions)), np.zeros(actions)
        self.weights = self.heard * [_FIRST, *[_OTHERS] * (count - 1)]
        self.doubt, self.slope, self.gain = _DOUBT * np.eye(count), np.zeros(count), np.zeros(count)

    def mix(self) -> None:
        times(self.weights, self.opinions, self.guess)
        soften(self.guess)

    def learn(self, answer: Floats) -> None:
        slope, gain = self.slope, self.gain
        for each in range(slope.size):
            opinion = self.opinions[each]
            slope[each] = self.heard[each] * (dot(opinion, answer) - dot(opinion, self.guess))
        times(slope, self.doubt, gain)
        variance = 1 + dot(gain, slope)
        for each in range(slope.size):
            self.weights[each] += gain[each] / variance
        narrow(self.doubt, gain, variance, _LEAK, _DOUBT)
