"""Adds late rewards and changing actions to an environment, as a suite's keys `delay`, `batch` and
`available` ask. The environment must not react to the agent's actions.

The delays and masks have their own random generators, so the environment's means and rewards stay
as they are.
"""

import heapq
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from bench_core.contracts.arrays import Array, Booleans, Floats, Integers
from bench_core.contracts.environment import Block, Environment, reacts
from bench_core.suite.feedback_keys import Feedback, Mortal, RandomDelay, Sleeping

_NEVER = np.iinfo(np.int64).max


class WithFeedback(Environment):
    """Wraps an environment, and adds the reward delays and action masks that a suite's keys
    `delay`, `batch` and `available` ask for.

    If the environment has delays of its own, the two delays add up. If it has masks of its own, an
    action is available only where both masks allow it.
    """

    def __init__(self, inner: Environment, feedback: Feedback, rng: Generator) -> None:
        task, law = inner.task, feedback.available
        if reacts(inner):
            key = "available" if law else "batch" if feedback.batch > 1 else "delay"
            raise KeyDoesNotFit(f"{key}: this environment reacts to the actions. Remove the key")
        if isinstance(law, Mortal) and law.alive > task.actions:
            raise KeyDoesNotFit(
                f"available.alive: is {law.alive:,}, but there are only {task.actions:,} actions. "
                "Lower it, or add actions"
            )
        delay = feedback.delay
        added = (delay.limit if isinstance(delay, RandomDelay) else delay) + feedback.batch - 1
        try:
            self.task = replace(
                task,
                longest_delay=task.longest_delay + added,
                changing_actions=task.changing_actions or law is not None,
            )
        except ValueError as error:
            key = "batch" if feedback.batch > 1 else "delay"
            raise KeyDoesNotFit(f"{key}: is too long ({error}). Lower it") from None
        self.groups, self.gives_means, self.about = inner.groups, inner.gives_means, inner.about
        self.log_facts = inner.log_facts
        self._inner, self._feedback, self._adds_delay = inner, feedback, added > 0
        # The shuffle takes the first jump along the environment's sequence of random numbers.
        bits: Any = rng.bit_generator
        self._delay_rng, self._mask_rng = Generator(bits.jumped(2)), Generator(bits.jumped(3))
        if isinstance(law, Mortal):
            self._births, self._deaths = _lives(law, task.actions, self._mask_rng)

    def facts(self) -> Mapping[str, Any]:
        return self._inner.facts()

    def probes(self) -> Mapping[str, Array]:
        return self._inner.probes()

    def blocks(self, size: int) -> Iterator[Block]:
        start = 0
        for block in self._inner.blocks(size):
            if not len(block.users):
                continue
            decisions = np.arange(start, start := start + len(block.users))
            if self._adds_delay:
                block = self._delayed(block, decisions)
            if self._feedback.available:
                block = replace(block, available=self._available(block, decisions))
            yield block

    def _delayed(self, block: Block, decisions: Integers) -> Block:
        law, batch, told = self._feedback.delay, self._feedback.batch, block.told_rewards
        if isinstance(law, RandomDelay):
            # NumPy's geometric law starts at 1, and ours at 0.
            drawn = self._delay_rng.geometric(1 / (1 + law.mean), (len(decisions), 1)) - 1
            delays = np.minimum(drawn, law.limit)
            if law.window is not None:
                rewards = np.asarray(block.rewards if told is None else told)
                converts = (rewards != 0) & (drawn <= law.window)
                delays, told = np.where(converts, drawn, law.window), np.where(converts, rewards, 0)
        else:
            delays = np.full((len(decisions), 1), law)
        if block.delays is not None:
            delays = delays + block.delays
        if batch > 1:
            # The number of decisions that have been made when it falls due, rounded up.
            delays = delays + -(decisions[:, None] + 1 + delays) % batch
        if block.delays is not None:
            delays = np.where(np.asarray(block.delays) < 0, block.delays, delays)
        if delays.shape[1] == 1:
            delays = np.repeat(delays, self.task.actions, axis=1)
        return replace(block, delays=delays, told_rewards=told)

    def _available(self, block: Block, decisions: Integers) -> Booleans:
        law, shape = self._feedback.available, (len(decisions), self.task.actions)
        own = None if block.available is None else np.asarray(block.available, bool)
        if isinstance(law, Sleeping):
            uniforms = self._mask_rng.random((shape[0], shape[1] + 1))
            return _awake(np.ones(shape, bool) if own is None else own, law.chance, uniforms)
        alive, start = np.zeros(shape, bool), decisions[0]
        for action in np.flatnonzero((self._births <= decisions[-1]) & (self._deaths > start)):
            alive[max(self._births[action] - start, 0) : self._deaths[action] - start, action] = (
                True
            )
        if own is None:
            return alive
        # Where none of the environment's own actions is alive, they all stay.
        return np.where((alive & own).any(axis=1, keepdims=True), alive & own, own)


class KeyDoesNotFit(ValueError):
    """Raised when a suite's key `delay`, `batch` or `available` cannot be applied to its
    environment. The message starts with the key."""


def _awake(own: Booleans, chance: float, uniforms: Floats) -> Booleans:
    """Draw the masks for sleeping actions. Each action that the environment's `own` mask allows is
    available with probability `chance`, given that at least one is.

    The result has the same distribution as redrawing every empty set, but takes one pass however
    small the chance. The first available action has a truncated geometric distribution, and the
    later ones are drawn independently.
    """
    if chance == 1:
        return own
    ranks = np.cumsum(own, axis=1) - 1
    counts, log_asleep = ranks[:, -1:] + 1, math.log1p(-chance)
    first = np.floor(np.log1p(uniforms[:, :1] * np.expm1(counts * log_asleep)) / log_asleep)
    first = np.minimum(first, counts - 1)
    awake: Booleans = own & ((ranks == first) | ((ranks > first) & (uniforms[:, 1:] < chance)))
    return awake


def _lives(law: Mortal, actions: int, rng: Generator) -> tuple[Integers, Integers]:
    """Draw the lifetimes of mortal actions: for each action, the decision at which it becomes
    available, and the first at which it is gone. Actions are born in random order, and each life
    has a geometric length."""
    order, lengths = rng.permutation(actions), rng.geometric(1 / law.lifetime, actions).tolist()
    births, deaths = np.full(actions, _NEVER), np.full(actions, _NEVER)
    births[order[: law.alive]] = 0
    living = sorted((lengths[action], action) for action in order[: law.alive])  # a heap
    for newborn in order[law.alive :]:
        time, action = living[0]
        deaths[action] = births[newborn] = min(time, _NEVER)
        heapq.heapreplace(living, (time + lengths[newborn], newborn))
    return births, deaths
