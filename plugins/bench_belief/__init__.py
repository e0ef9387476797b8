"""Hidden-state filters: `belief` uses the context and the state's history at once.

agent.py           two trackers compete: rewards are exact for one, and noisy for the other
tracker.py         one filter's step: predict, correct, update
chain.py           the prediction, and learning its laws in hindsight, from
  hazards.py         when a state ends,
  destinations.py    where it leads, and
  payoffs.py         what a right and a wrong action pay
context.py         the correction by the context
crowd.py           the correction by the other users
weights.py         how the corrections' weights learn
"""

from bench_belief.adagrad import dot
from bench_belief.agent import Belief
from bench_core import Agent, hookimpl

__all__ = ["Belief", "dot"]


@hookimpl
def bench_agents() -> list[type[Agent]]:
    return [Belief]
