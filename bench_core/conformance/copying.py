"""Copies an agent in the middle of a run, as a user does who saves it and loads it later."""

import copy
import io
import pickle
from collections import deque
from collections.abc import Callable, Iterator
from itertools import combinations, islice
from typing import Any

import numpy as np

from bench_core.contracts.agent import Agent
from bench_core.contracts.arrays import Array, Booleans, Floats
from bench_core.contracts.feedback import call_act, call_learn
from bench_core.errors import summarise

Copier = Callable[[Any], Any]

USUAL_CAUSES = (
    "Look for a field that is a view of another array, for state that is looked up by id(), and "
    "for a __getstate__ or __deepcopy__ that leaves something out"
)
_MOST_ARRAYS = 300  # that are searched for views, since every pair of them is compared


class NotCopied(Exception):
    """Raised when pickling or deep-copying an agent fails. The message sums up the original
    error."""


def unpickled(agent: Any) -> Any:
    """The agent, pickled and loaded again.

    Agents' classes are handed over directly. Pickle would look them up by name, and so miss one
    that is defined in a function, or that the harness derived for a wrapper.
    """
    classes: list[type] = []

    class Pickler(pickle.Pickler):
        def persistent_id(self, thing: Any) -> int | None:
            if not (isinstance(thing, type) and issubclass(thing, Agent)):
                return None
            classes.append(thing)
            return len(classes) - 1

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, index: int) -> type:
            return classes[index]

    file = io.BytesIO()
    Pickler(file).dump(agent)
    file.seek(0)
    return Unpickler(file).load()


COPIERS: dict[str, Copier] = {"pickle": unpickled, "deepcopy": copy.deepcopy}


class CopiedMidway(Agent):
    """An agent that passes its first `decisions` to the original agent, and the rest to a copy made
    at that point. Without a copier, the original plays throughout."""

    def __init__(self, original: Any, copier: Copier | None, decisions: int) -> None:
        self.original = self.playing = original
        self.copier, self.remaining = copier, decisions

    def act(self, user: int, context: Floats, available: Booleans) -> Any:  # type: ignore[override]
        if self.copier and self.remaining == 0:
            try:
                self.playing = self.copier(self.original)
            except Exception as error:
                raise NotCopied(summarise(error)) from error
        self.remaining -= 1
        return call_act(self.playing, user, context, available)

    def learn(self, user: int, context: Floats, action: int, reward: float) -> None:
        call_learn(self.playing, user, context, action, reward, 0)

    def watch(self, user: int) -> Any:
        return self.playing.watch(user)

    def likely_cause(self) -> str:
        """Return a hint on why the agent's copy played differently from the original."""
        attached = set(_sharing_memory(self.playing))
        for first, second in _sharing_memory(self.original):
            if (first, second) not in attached:
                return (
                    f"{first} and {second} share memory, but a copy makes separate arrays of "
                    "them. Keep one in a field and take the view where it is used, or make the "
                    "view again in __setstate__"
                )
        return USUAL_CAUSES


def _sharing_memory(agent: Any) -> Iterator[tuple[str, str]]:
    """Find the pairs of an agent's arrays that share memory, by name. Copying the agent separates
    such arrays, which can change its play."""
    arrays = islice(_arrays_in(agent), _MOST_ARRAYS)
    for (first_name, first), (second_name, second) in combinations(arrays, 2):
        if np.shares_memory(first, second):
            yield first_name, second_name


def _arrays_in(agent: Any) -> Iterator[tuple[str, Array]]:
    """Find the arrays in an agent's fields, and in the containers and objects that it holds, least
    deeply nested first."""
    waiting, seen = deque([("self", agent)]), set()
    while waiting:
        name, value = waiting.popleft()
        if id(value) in seen:
            continue
        seen.add(id(value))
        if isinstance(value, np.ndarray):
            yield name, value
        elif isinstance(value, dict):
            waiting += [(f"{name}[{key!r}]", item) for key, item in value.items()]
        elif isinstance(value, list | tuple | deque):
            waiting += [(f"{name}[{index}]", item) for index, item in enumerate(value)]
        elif not isinstance(value, type):
            fields = getattr(value, "__dict__", {})
            waiting += [(f"{name}.{key}", item) for key, item in fields.items()]
