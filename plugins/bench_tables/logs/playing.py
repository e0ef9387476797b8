"""Adds a replayed log's feedback and estimates to the blocks of one run."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from bench_core import Block, Integers


class ReplayedLog:
    """Replay with rejection sampling (Li, Chu, Langford and Wang, 2011), and the doubly robust
    estimate (Dudík, Langford and Li, 2011). `played` lists the rows that the run plays."""

    def __init__(self, data: Mapping[str, NDArray[Any]], played: Integers) -> None:
        self._data, self._delays = data, data["delays"]
        if len(played) < len(self._delays):  # a delay counts only the rows that are played
            unaware = played.searchsorted(played + self._delays[played], "right") - 1
            self._delays = np.zeros_like(self._delays)
            self._delays[played] = unaware - np.arange(len(played))
        self.longest_delay = int(self._delays.max())

    def completed(self, block: Block, rows: Integers, rng: Generator) -> Block:
        """Return the block of these rows, with its delays, estimates and importance weights."""
        data, shape = self._data, block.rewards.shape
        logged = np.arange(len(rows)), data["logged_actions"][rows]
        propensities, baselines = data["propensities"][rows], data["baselines"][rows]

        weights = np.zeros(shape)
        weights[logged] = 1 / propensities
        estimates = np.repeat(baselines[:, None], shape[1], axis=1)
        estimates[logged] += (data["logged_rewards"][rows] - baselines) / propensities
        # After thinning, each action that an agent may choose is told with the same chance.
        survives = rng.random(len(rows)) < data["thinning"] / propensities
        delays = np.full(shape, -1)
        delays[logged] = np.where(survives, self._delays[rows], -1)
        return replace(block, delays=delays, estimates=estimates, importance_weights=weights)
