"""A policy's settings: checked once, and stored as the first line of its log."""

import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge, Interval

from bench_core import limits
from bench_core.components.value_checker import Checker
from bench_core.errors import InputError, quote, suggest
from bench_core.policy.encoding import ColumnEncoding
from bench_core.policy.errors import BadArgument

Name = int | str


@dataclass(frozen=True, kw_only=True)
class GeneratorState:
    """The state of a NumPy generator that was given as a policy's seed, in a form that the log can
    store. Numbers are kept as text, since they are too large for many readers of JSON."""

    state: str
    increment: str
    spare: int | None  # the unused half of its last 64 bits
    entropy: list[str]
    spawn_key: list[int]
    children: int


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The arguments of `Policy`, other than the agent and the log."""

    actions: Annotated[int, Interval(ge=1, le=limits.ACTIONS)] | list[Name]
    features: Annotated[int, Interval(ge=0, le=limits.FEATURES)] | list[ColumnEncoding]
    users: Annotated[int, Interval(ge=1, le=limits.USERS)] | list[Name]
    per_action: bool
    rewards: Literal["binary", "bounded", "real"]
    horizon: Annotated[int, Interval(ge=1, le=limits.HORIZON)]
    explore: Annotated[float, Interval(ge=0, le=1)]
    wait: Annotated[int, Interval(ge=0, le=limits.DELAY)]
    default_reward: float | None
    seed: Annotated[int, Ge(0)] | GeneratorState


_CHECKER = Checker(Settings)


def checked_settings(given: Mapping[str, Any], where: str) -> tuple[Settings, dict[str, Any]]:
    """Check the arguments of a `Policy`. Return them as `Settings`, and also in the JSON form that
    the log stores."""
    if isinstance(seed := given.get("seed"), np.random.Generator):
        given = {**given, "seed": _state_of(seed)}
    try:
        stored = _CHECKER.check(dict(given), where)
    except InputError as error:
        raise BadArgument(str(error)) from None
    return _CHECKER.convert(stored), stored


def generators(seed: int | GeneratorState) -> tuple[np.random.Generator, np.random.Generator]:
    """The agent's generator, and an independent one that decides when the policy explores."""
    if isinstance(seed, int):
        bits = np.random.PCG64(seed)
    else:
        entropy = [int(number) for number in seed.entropy]
        bits = np.random.PCG64(
            np.random.SeedSequence(
                entropy, spawn_key=seed.spawn_key, n_children_spawned=seed.children
            )
        )
        bits.state = {
            "bit_generator": "PCG64",
            "state": {"state": int(seed.state), "inc": int(seed.increment)},
            "has_uint32": int(seed.spare is not None),
            "uinteger": seed.spare or 0,
        }
    return np.random.Generator(bits), np.random.Generator(bits.jumped())


def _state_of(rng: np.random.Generator) -> dict[str, Any]:
    bits: Any = rng.bit_generator
    if not isinstance(bits, np.random.PCG64):
        raise BadArgument("Policy.seed: give an integer, or a generator from default_rng.")
    state, sequence = bits.state, bits.seed_seq
    assert isinstance(sequence, np.random.SeedSequence)
    return {
        "state": str(state["state"]["state"]),
        "increment": str(state["state"]["inc"]),
        "spare": state["uinteger"] if state["has_uint32"] else None,
        "entropy": [str(number) for number in np.array(sequence.entropy, object).flat],
        "spawn_key": list(sequence.spawn_key),
        "children": sequence.n_children_spawned,
    }


class Names:
    """The names of the actions or the users. A number n stands for the names 0 to n − 1."""

    def __init__(self, given: int | Sequence[Name], kind: str) -> None:
        self.names: Sequence[Name] = range(given) if isinstance(given, int) else given
        self._indices, self._kind = {name: i for i, name in enumerate(self.names)}, kind
        if not self._indices or len(self._indices) < len(self.names):
            raise BadArgument(f"Policy.{kind}s: must list at least one name, and none twice.")

    def index(self, name: Any) -> int:
        try:
            return self._indices[name if isinstance(name, str) else operator.index(name)]
        except (KeyError, TypeError):
            if isinstance(self.names, range):
                hint = f"Give an integer from 0 to {len(self.names) - 1}."
            else:
                hint = suggest(str(name), map(str, self.names))
            raise BadArgument(f"no {self._kind} {quote(name)}. {hint}") from None
