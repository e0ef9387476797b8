import inspect
import json
from collections.abc import Iterator, Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from annotated_types import Ge
from numpy.random import Generator
from numpy.typing import NDArray

from bench_core import Block, Environment, Task


def _made(name: str, options: Mapping[str, Any]) -> Any:
    try:
        import gymnasium
    except ImportError:
        raise ValueError("needs Gymnasium. Run: pip install 'shiftbench[gym]'") from None
    try:
        return gymnasium.make(name, disable_env_checker=True, **options)
    except (gymnasium.error.Error, ImportError) as error:
        raise ValueError(f'id: {error} To import a module first, write "module:Name-v0"') from None


class Wrapped(Environment):
    """A Gymnasium environment with discrete actions, played by one user.

    When an episode ends, the next begins. Agents may meet different draws, since the environment
    reacts to them, and there is no regret unless it gives its means.

    Args:
        id: What `gymnasium.make` takes; "module:Name-v0" imports the module first.
        options: Keyword arguments for `gymnasium.make`.
        horizon: Steps to play.
        rewards: "binary" or "bounded" lets in the agents that need such rewards.
        context: Hand the flattened observation to the agent.
        means: The key under which the `info` beside an observation has each action's mean reward.
    """

    name = "gymnasium"
    example: ClassVar = {"id": "FrozenLake-v1"}

    @staticmethod
    def prepare(*, id: str, options: dict[str, Any] | None = None) -> dict[str, NDArray[Any]]:
        """The environment's source is part of the data, so that editing it makes runs run again."""
        sources = []
        with closing(_made(id, options or {})) as world:
            for cls in type(world.unwrapped).__mro__:
                with suppress(TypeError, OSError):
                    sources.append(Path(inspect.getfile(cls)).read_bytes())
        source = np.frombuffer(b"".join(sources), np.uint8)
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

        self.world, self.flatten = _made(*json.loads(str(data["call"]))), spaces.flatten
        if not isinstance(space := self.world.action_space, spaces.Discrete):
            raise ValueError(f"id: its actions are {space}; they must be Discrete")
        features = spaces.flatdim(self.world.observation_space) if context else 0
        self.task = Task(actions=int(space.n), features=features, horizon=horizon, rewards=rewards)
        self.first, self.means, self.gives_means = int(space.start), means, means is not None
        self.observation, self.info = self.world.reset(seed=int(rng.integers(2**31)))
        if means is not None and means not in self.info:
            raise ValueError(f'means: its info has no "{means}", only {list(self.info)}')

    def blocks(self, size: int) -> Iterator[Block]:
        user, nothing = np.zeros(1, np.int64), np.zeros((1, self.task.actions))
        with closing(self.world):
            for _ in range(self.task.horizon):
                space = self.world.observation_space
                seen = self.flatten(space, self.observation) if self.task.features else ()
                means = np.array([self.info[self.means]], float) if self.means else nothing
                contexts = np.array([seen], float)
                yield Block(users=user, contexts=contexts, means=means, rewards=nothing)

    def react(self, action: int) -> float:
        self.observation, reward, ended, cut, self.info = self.world.step(self.first + action)
        if ended or cut:
            self.observation, self.info = self.world.reset()
        return float(reward)
