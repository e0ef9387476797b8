import inspect
import json
import re
import sys
import textwrap
import warnings
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from annotated_types import Ge
from numpy.random import Generator
from numpy.typing import NDArray

from bench_core import Block, Environment, Floats, Task


def _made(name: str, options: Mapping[str, Any]) -> Any:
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


def _description(world: Any, registrar: str) -> bytes:
    """The files of its layers and of all that they import, short of installed libraries."""
    layers, spec = [world], world.spec
    while hasattr(layers[-1], "env") and layers[-1] is not world.unwrapped:
        layers.append(layers[-1].env)
    named = [spec.entry_point, *spec.kwargs.values()] if spec else []
    classes = [cls for layer in layers for cls in type(layer).__mro__]
    pending: list[Any] = [sys.modules.get(registrar), *map(_module_of, (*classes, *named))]
    files: dict[str, bytes] = {}
    while pending:
        file = getattr(module := pending.pop(), "__file__", None)
        if file and file not in files and Path(file).is_file():
            files[file] = Path(file).read_bytes()
            if "-packages" not in file and module.__name__ not in sys.stdlib_module_names:
                pending += map(_module_of, vars(module).values())
                imported = re.findall(rb"\b(?:from|import) +([\w.]+)", files[file])
                pending += (sys.modules.get(name.decode()) for name in imported)
    settings = (spec.kwargs, spec.max_episode_steps, spec.additional_wrappers) if spec else ()
    with np.printoptions(threshold=sys.maxsize, floatmode="unique"):
        text = re.sub(r" at 0x\w+", "", repr(settings))
    return b"".join([text.encode(), *sorted(files.values())])


def _module_of(thing: object) -> object:
    if inspect.ismodule(thing):
        return thing
    return sys.modules.get(str(getattr(thing, "__module__", "")))


@contextmanager
def _as_context() -> Iterator[None]:
    """Whatever keeps an observation from being a context, the fix is the same."""
    try:
        yield
    except (ValueError, TypeError, LookupError, AttributeError, NotImplementedError) as error:
        reason = textwrap.shorten(str(error), 200).rstrip(".")
        raise ValueError(
            f"context: its observation does not flatten to a context ({reason}). "
            "Set context = false, or wrap the environment to give a short vector of numbers"
        ) from None


def _check_choices(space: Any, value: Any) -> None:
    """Gymnasium would give a choice that is out of range the place of another."""
    from gymnasium import spaces

    if isinstance(space, spaces.Discrete | spaces.MultiDiscrete):
        count = space.n if isinstance(space, spaces.Discrete) else space.nvec
        if np.any(value < space.start) or np.any(value >= space.start + count):
            raise ValueError(f"{value} is not in {space}")
    elif isinstance(space, spaces.Tuple):
        for part, each in zip(space.spaces, value):
            _check_choices(part, each)
    elif isinstance(space, spaces.Dict):
        for key, part in space.spaces.items():
            _check_choices(part, value[key])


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
        """The environment's registration and source are part of the data, so that an edit makes
        runs run again."""
        with closing(_made(id, options or {})) as world:
            source = np.frombuffer(_description(world, id.rpartition(":")[0]), np.uint8)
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
        task = partial(Task, actions=int(space.n), horizon=horizon, rewards=rewards)
        self.task = task()
        if context:
            with _as_context():
                self.task = task(features=spaces.flatdim(self.world.observation_space))
        self.first, self.means, self.gives_means = int(space.start), means, means is not None
        self.observation, self.info = self.world.reset(seed=int(rng.integers(2**31)))
        if means is not None and means not in self.info:
            raise ValueError(f'means: its info has no "{means}", only {list(self.info)}')
        self._context()  # so that a dry run finds an observation that does not fit

    def _context(self) -> Floats:
        if not (features := self.task.features):
            return np.zeros(0)
        with _as_context():
            _check_choices(space := self.world.observation_space, self.observation)
            context = np.array(self.flatten(space, self.observation), float)
            if context.shape != (features,):
                raise ValueError(f"it has {context.size:,} numbers, and its space {features:,}")
            if not np.isfinite(context).all():
                raise ValueError("it has a number that is not finite")
        return context

    def blocks(self, size: int) -> Iterator[Block]:
        user, nothing = np.zeros(1, np.int64), np.zeros((1, self.task.actions))
        with closing(self.world):
            for _ in range(self.task.horizon):
                means = np.array([self.info[self.means]], float) if self.means else nothing
                contexts = self._context()[None]
                yield Block(users=user, contexts=contexts, means=means, rewards=nothing)

    def react(self, action: int) -> float:
        self.observation, reward, ended, cut, self.info = self.world.step(self.first + action)
        if ended or cut:
            self.observation, self.info = self.world.reset()
        return float(reward)
