"""Without a context: what each action's mean may be by now, and which is worth playing.

noise.py, prior.py     what is learned of rewards in general
jumps.py, drifts.py    each action's mean, under many laws of change at once
laws.py                how far each law is trusted, and their joint forecast
index.py               what a forecast is worth
policy.py              all of it together
"""

from bench_generalist.arms.model import Arms

__all__ = ["Arms"]
