"""The model without a context, in which each action has a mean that jumps or drifts.

model.py          plays the action with the highest index
index.py          an approximation of the Gittins index
change_models.py  Bayesian model averaging over kinds and rates of change
jumps.py          changepoint filters, for means that jump
drifts.py         Kalman filters, for means that drift
prior.py          the learned prior of an action's mean
noise.py          the learned variance of the rewards, and their likelihood
zero_opening.py   a test that restarts the model after a misleading run of zeros
decay.py          a table of exponentials
"""

from bench_generalist.arms.model import ArmsModel

__all__ = ["ArmsModel"]
