"""Plays a short run for `bench check` through the harness's own loop, and records its actions,
contexts and rewards."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from bench_core.contracts.agent import Agent
from bench_core.contracts.arrays import Array, Booleans, Floats, Integers
from bench_core.contracts.environment import Block, Environment, arrays_of
from bench_core.contracts.metric import Metric
from bench_core.play.agent_player import play_through
from bench_core.play.current_step import new_position


class Dice(Agent):
    """Plays uniformly among the available actions."""

    def act(self, user: int, context: Floats, available: Booleans) -> int:  # type: ignore[override]
        offered = np.flatnonzero(available)
        return int(offered[int(self.rng.random() * len(offered))])


class _Enough(Exception):
    pass


class _Recorder(Metric):
    def __init__(self, most: int) -> None:
        self.parts: list[dict[str, Array]] = []
        self.room = most

    def update(self, block: Block, actions: Integers) -> None:
        arrays = {"actions": actions, **arrays_of(block)}
        self.parts.append({name: array[: self.room].copy() for name, array in arrays.items()})
        self.room -= len(actions)
        if self.room <= 0:
            raise _Enough


def recorded(
    environment: Environment,
    agent: Any,
    metrics: Sequence[Metric] = (),
    *,
    most: int = 2000,
    size: int = 250,
    watching: int = 0,
) -> dict[str, Array]:
    """Play a run, and return what happened in its first `most` decisions: the actions, and the
    environment's contexts, means and rewards, as arrays by name."""
    recorder, watched = _Recorder(most), {}
    with suppress(_Enough):
        played = play_through(
            environment, agent, [*metrics, recorder], new_position(), watching=watching, size=size
        )
        watched = {} if played is None else {"watched numbers": played}
    names = [name for name in recorder.parts[0] if all(name in part for part in recorder.parts)]
    return {
        name: np.concatenate([part[name] for part in recorder.parts]) for name in names
    } | watched
