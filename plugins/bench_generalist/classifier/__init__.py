"""A shared context, and one right answer: several opinions of it, mixed by their record.

neighbours.py     the answers to like contexts
regression.py     linear scores of the context
mixture.py        the opinions' weights
policy.py         all of it together, with `belief` as the first opinion
"""

from bench_generalist.classifier.model import Answers

__all__ = ["Answers"]
