"""Presents any shiftbench environment as a `gymnasium.Env`."""

from array import array
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from bench_core.components.component import Address, Component, from_address
from bench_core.contracts.arrays import Booleans
from bench_core.contracts.environment import Block, Environment, reacts
from bench_core.errors import InputError
from bench_core.plan.building import beside, build_environment
from bench_core.plan.planner import refusals
from bench_core.plan.single_component import Standalone
from bench_core.play.block_validation import Stream, checked_reward
from bench_core.play.current_step import new_position

try:
    import gymnasium
except ImportError:
    raise ImportError("to_gymnasium needs Gymnasium. Run: pip install 'shiftbench[gym]'") from None

_BOUND = float(np.finfo(np.float32).max)  # Gymnasium's checker frowns on infinity

Observation = dict[str, Any]


def to_gymnasium(environment: str | type, /, **parameters: Any) -> gymnasium.Env[Observation, Any]:
    """Return a shiftbench environment as a `gymnasium.Env`. One episode is one run, and is
    truncated after its last decision.

    An observation has the "user" and, if there are features, the "context". The `info` beside it
    has each action's mean reward as "means": that is for scoring, and no fair agent reads it.
    Where the available actions change, it also has "action_mask", which `action_space.sample`
    takes. Late rewards are refused, since `step` can only return the reward of its own action.

    A deep copy or a pickle goes on with the same draws. It gets there by playing the episode again
    from its seed, since a running generator cannot be copied.
    """
    return _Episodes(_Recipe(Standalone("environment", environment, parameters)))


class _Recipe:
    """The class, parameters and data from which each episode's environment is built. A recipe never
    changes, so copies of the Gymnasium environment share it."""

    def __init__(self, subject: Standalone) -> None:
        self.address, self._setting = subject.component.address, subject.setting
        self._data, self._components = subject.data, dict(subject.components)

    def component(self, address: Address) -> Component:
        if address not in self._components:
            self._components[address] = from_address(address)
        return self._components[address]

    def environment(self, seed: int) -> Environment:
        rng = np.random.default_rng(seed)
        with beside(self.component(self.address), self._setting):
            return build_environment(self.component, self._setting, rng, self._data)

    def episodes(self, **_: Any) -> "_Episodes":
        return _Episodes(self)

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Recipe":
        return self

    def __getstate__(self) -> dict[str, Any]:
        """Pickle each class as its address where it has one, so that loading finds the class again
        as a worker process would."""
        kept = {a: Component(a, c.cls) for a, c in self._components.items() if a.origin == "memory"}
        return vars(self) | {"_components": kept}


class _Episodes(gymnasium.Env[Observation, Any]):
    def __init__(self, recipe: _Recipe) -> None:
        self._recipe, spaces = recipe, gymnasium.spaces
        component = recipe.component(recipe.address)
        with refusals(component, component.name):
            task = recipe.environment(0).task
        if task.late:
            raise InputError(
                f"{component.name}: its rewards come late, but Gymnasium's step must return each "
                "reward at once. Remove delay and batch, or run it with bench_core.run."
            )
        parts: dict[str, Any] = {"user": spaces.Discrete(task.users)}
        if task.features:
            parts["context"] = spaces.Box(-_BOUND, _BOUND, task.context_shape, np.float64)
        self.observation_space, self.action_space = (
            spaces.Dict(parts),
            spaces.Discrete(task.actions),
        )
        self.spec = gymnasium.envs.registration.EnvSpec(
            "shiftbench/Environment-v0", recipe.episodes
        )
        self._episode: _Episode | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        self._episode = _Episode(self._recipe, int(self.np_random.integers(2**63)))
        return self._episode.view()

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if self._episode is None:
            raise gymnasium.error.ResetNeeded("Call reset to begin an episode.")
        if not self.action_space.contains(action):
            raise gymnasium.error.InvalidAction(f"{action!r} is not in {self.action_space}.")
        if not self._episode.available[action]:
            raise gymnasium.error.InvalidAction(f'{action} is not available: see "action_mask".')
        reward = self._episode.play(int(action))
        observation, info = self._episode.view()
        if self._episode.over:
            self._episode = None
        return observation, reward, False, self._episode is None, info

    def action_masks(self) -> Booleans:
        """The available actions, under the name that Stable-Baselines3's maskable agents call."""
        if self._episode is None:
            raise gymnasium.error.ResetNeeded("Call reset to begin an episode.")
        return self._episode.available


class _Episode:
    """One episode in progress: a run of the environment, paused at its next decision. Its seed and
    its actions so far determine its state."""

    def __init__(self, recipe: _Recipe, seed: int, actions: Sequence[int] = ()) -> None:
        self._recipe, self._seed, self._actions = recipe, seed, array("i")
        self._environment = recipe.environment(seed)
        stream = Stream(self._environment, new_position())
        self._blocks: Iterator[Block] = (checked.block for checked in stream)
        self._block, self._row, self.over = next(self._blocks), 0, False
        if reacts(self._environment):
            for action in actions:
                self.play(action)
        else:
            self._actions.extend(actions)
            self._advance(len(actions))

    def __reduce__(self) -> tuple[Any, ...]:
        return _Episode, (self._recipe, self._seed, self._actions)

    @property
    def available(self) -> Booleans:
        if self._block.available is None:
            return np.ones(self._environment.task.actions, bool)
        return np.array(self._block.available[self._row])

    def play(self, action: int) -> float:
        if reacts(self._environment):
            reward = checked_reward(self._environment.react(action), self._environment.task)
        else:
            told = self._block.told_rewards
            reward = float((self._block.rewards if told is None else told)[self._row, action])
        self._actions.append(action)
        self._advance(1)
        return reward

    def view(self) -> tuple[Observation, dict[str, Any]]:
        block, row, environment = self._block, self._row, self._environment
        observation: Observation = {"user": block.users[row]}
        if environment.task.features:
            observation["context"] = block.contexts[row].copy()
        info: dict[str, Any] = {"means": block.means[row].copy()} if environment.gives_means else {}
        if environment.task.changing_actions:
            info["action_mask"] = self.available.astype(np.int8)
        return observation, info

    def _advance(self, rows: int) -> None:
        """Move forward by `rows` decisions, drawing new blocks as needed. When the decisions run
        out, stay on the last one and set `over`."""
        self._row += rows
        while self._row >= (size := len(self._block.users)):
            if (following := next(self._blocks, None)) is None:
                self._row, self.over = size - 1, True
            else:
                self._block, self._row = following, self._row - size
