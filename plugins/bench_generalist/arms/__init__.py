"""The model without a context, in which each action has a mean that jumps or drifts.

model.py                   plays the action with the highest index
gittins_index.py           an approximation of the Gittins index
change_models.py           Bayesian model averaging over kinds and rates of change
changepoint_filters.py     changepoint filters, for means that jump
drift_filters.py           Kalman filters, for means that drift
empirical_prior.py         the learned prior of an action's mean
reward_noise.py            the learned variance of the rewards, and their likelihood
initial_zeros_detector.py  a test that restarts the model after a misleading run of zeros
decay_table.py             a table of exponentials
"""

from bench_generalist.arms.model import ArmsModel

__all__ = ["ArmsModel"]
