"""Adapts a Gymnasium environment to the `Environment` interface."""

import json
import textwrap
import warnings
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from functools import partial
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from annotated_types import Ge
from numpy.random import Generator
from numpy.typing import NDArray

from bench_core import Block, Environment, Floats, Task
from bench_gymnasium.cache_key import source_and_settings


def _make(name: str, options: Mapping[str, Any]) -> Any:
    """Calls `gymnasium.make`, and turns its errors into messages that give the fix."""
    try:
        import gymnasium
    except ImportError:
        raise ValueError("needs Gymnasium. Run: pip install 'shiftbench[gym]'") from None
    try:
        with warnings.catch_warnings():  # each run imports a user's module afresh
            warnings.filterwarnings("ignore", ".*Overriding environment")
            return gymnasium.make(name, disable_env_checker=True, **options)
    except (gymnasium.error.Error, ImportError) as error:
        raise ValueError(f'id: {error} To import a module first, write "module:Name-v0"') from None


@contextmanager
def _observation_errors() -> Iterator[None]:
    """Turns any error in flattening an observation into one message that gives the fix."""
    try:
        yield
    except (ValueError, TypeError, LookupError, AttributeError, NotImplementedError) as error:
        reason = textwrap.shorten(str(error), 200).rstrip(".")
        raise ValueError(
            f"context: its observation does not flatten to a context ({reason}). "
            "Set context = false, or wrap the environment to give a short vector of numbers"
        ) from None


def _check_discrete_values(space: Any, value: Any) -> None:
    """Raises ValueError if a discrete part of an observation is outside its space.

    Gymnasium's `flatten` would silently encode such a value as a different one.
    """
    from gymnasium import spaces

    if isinstance(space, spaces.Discrete | spaces.MultiDiscrete):
        count = space.n if isinstance(space, spaces.Discrete) else space.nvec
        if np.any(value < space.start) or np.any(value >= space.start + count):
            raise ValueError(f"{value} is not in {space}")
    elif isinstance(space, spaces.Tuple):
        for part, each in zip(space.spaces, value):
            _check_discrete_values(part, each)
    elif isinstance(space, spaces.Dict):
        for key, part in space.spaces.items():
            _check_discrete_values(part, value[key])


class Wrapped(Environment):
    """A Gymnasium environment with discrete actions, played by one user.

    When an episode ends, the next one begins. The environment reacts to the actions, so different
    agents may face different draws. Regret is computed only if the environment reports its actions'
    means.

    Args:
        id: The id for `gymnasium.make`. Write "module:Name-v0" to import a module first.
        options: Keyword arguments for `gymnasium.make`.
        horizon: The number of steps.
        rewards: The kind of rewards. Declare "binary" or "bounded" to admit the agents that need
            such rewards.
        context: Whether the agent gets the flattened observation as its context.
        means: The key in Gymnasium's `info` dict that holds each action's mean reward.
    """

    name = "gymnasium"
    _loads_code_through = "gymnasium"  # so the cache checks the user's modules that import it
    example: ClassVar = {"id": "FrozenLake-v1"}

    @staticmethod
    def prepare(*, id: str, options: dict[str, Any] | None = None) -> dict[str, NDArray[Any]]:
        """Returns the arguments for `gymnasium.make`, and the environment's source code.

        The result is part of the cache key, so editing the environment makes its runs run again.
        """
        with closing(_make(id, options or {})) as env:
            source = np.frombuffer(source_and_settings(env, id.rpartition(":")[0]), np.uint8)
        return {"call": np.array(json.dumps([id, options or {}])), "source": source}

    def __init__(
        self,
        rng: Generator,
        data: Mapping[str, NDArray[Any]],
        *,
        horizon: Annotated[int, Ge(1)] = 1000,
        rewards: Literal["binary", "bounded", "real"] = "real",
        context: bool = True,
        means: str | None = None,
    ) -> None:
        from gymnasium import spaces

        self.env, self.flatten = _make(*json.loads(str(data["call"]))), spaces.flatten
        space = self.env.action_space
        if not isinstance(space, spaces.Discrete):
            raise ValueError(f"id: its actions are {space}; they must be Discrete")
        task = partial(Task, actions=int(space.n), horizon=horizon, rewards=rewards)
        self.task = task()
        if context:
            with _observation_errors():
                self.task = task(features=spaces.flatdim(self.env.observation_space))
        self.first_action, self.means, self.gives_means = int(space.start), means, means is not None
        self.observation, self.info = self.env.reset(seed=int(rng.integers(2**31)))
        if means is not None and means not in self.info:
            raise ValueError(f'means: its info has no "{means}", only {list(self.info)}')
        self._context()  # so that a dry run finds an observation that does not fit

    def _context(self) -> Floats:
        """Returns the current observation as a flat vector, after checking it."""
        features = self.task.features
        if not features:
            return np.zeros(0)
        with _observation_errors():
            space = self.env.observation_space
            _check_discrete_values(space, self.observation)
            context = np.array(self.flatten(space, self.observation), float)
            if context.shape != (features,):
                raise ValueError(f"it has {context.size:,} numbers, and its space {features:,}")
            if not np.isfinite(context).all():
                raise ValueError("it has a number that is not finite")
        return context

    def blocks(self, size: int) -> Iterator[Block]:
        user, zeros = np.zeros(1, np.int64), np.zeros((1, self.task.actions))
        with closing(self.env):
            for _ in range(self.task.horizon):
                means = np.array([self.info[self.means]], float) if self.means else zeros
                contexts = self._context()[None]
                yield Block(users=user, contexts=contexts, means=means, rewards=zeros)

    def react(self, action: int) -> float:
        self.observation, reward, terminated, truncated, self.info = self.env.step(
            self.first_action + action
        )
        if terminated or truncated:
            self.observation, self.info = self.env.reset()
        return float(reward)
