"""The agent `belief`, a Bayes filter over which action is best.

agent.py                   the agent
filter_pair.py             averages a filter for exact rewards and a filter for noisy rewards
state_filter.py            one step of a filter: predict, correct and update
hidden_chain.py            the hidden semi-Markov chain, and how it is learned
hazard_rates.py            the probability that a state ends
next_state_model.py        the probability of each next state, after a change
reward_means.py            the mean rewards of the best action and of the others
context_score.py           the correction by the context
other_users_score.py       the correction by the other users' states
late_reward_timeline.py    places late rewards in time, and counts those that are pending
adagrad.py, standardiser.py, vectors.py    small numerical parts
"""

from bench_belief.agent import Belief
from bench_belief.vectors import dot
from bench_core import Agent, hookimpl

__all__ = ["Belief", "dot"]


@hookimpl
def bench_agents() -> list[type[Agent]]:
    return [Belief]
