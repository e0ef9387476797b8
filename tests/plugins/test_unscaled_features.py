"""Features such as Unix times, against the same formulas in 120-digit arithmetic."""

from decimal import Decimal, localcontext

import numpy as np
import pytest

from bench_baselines import LinTS, LinUCB
from bench_belief.context_likelihood import ContextFeatures
from bench_core import Task
from bench_core.components.registry import registry
from bench_linear import DLinUCB, SWLinUCB
from support import Scripted, play, rng

STEPS, WINDOW, DISCOUNT = 300, 25, 0.95
SECONDS, MILLISECONDS, NANOSECONDS = 1, 1e3, 1e9
GIVEN = {LinUCB: {}, LinTS: {}, DLinUCB: {"discount": DISCOUNT}, SWLinUCB: {"window": WINDOW}}
LAYOUTS = {
    "time first": lambda start, end, state: [start, *state],
    "time last": lambda start, end, state: [*state, start],
    "start and end": lambda start, end, state: [start, start + (end - start).max(), *state],
    "twice": lambda start, end, state: [start, *state, start],
    "and duration": lambda start, end, state: [*state, start, end, end - start],
    "mostly missing": lambda start, end, state: [start * (np.arange(len(end)) % 70 == 9), *state],
}
exact = np.vectorize(Decimal, otypes=[object])


def visits(layout, unit, per_action=False, steps=STEPS):
    """A state shows in three features, beside the times of a command."""
    draws = rng(3)
    state = np.eye(3)[draws.integers(3, size=steps)]
    start = 1.7e9 + 60 * np.arange(steps) + draws.random(steps)
    offers = [
        np.column_stack(LAYOUTS[layout](unit * start, unit * end, np.roll(state, -a, axis=1).T))
        for a, end in enumerate(start + 3600 * draws.random((3, steps)))
    ]
    means = 0.1 + 0.8 * state
    contexts = np.stack(offers, axis=1) if per_action else offers[0]
    return Scripted(means, contexts, rewards=draws.random(means.shape) < means)


def least_squares(xs, rewards, weights, ridge, x):
    """The mean and the width at x, by Gauss-Jordan elimination."""
    with localcontext(prec=120):
        xs, rewards, weights, x = map(exact, (xs, rewards, weights, x))
        prior = exact(ridge * np.eye(len(x)))
        system = np.column_stack([(xs.T * weights) @ xs + prior, x])
        for i in range(len(x)):
            pivot = system[i] / system[i, i]
            system -= np.outer(system[:, i], pivot)
            system[i] = pivot
        z = system[:, -1]
        shares = weights * (xs @ z)
        return float(shares @ rewards), float(shares @ shares + z @ prior @ z) ** 0.5


def estimate(agent, model, x):
    if isinstance(agent, DLinUCB | SWLinUCB):
        return agent.model.estimate(model, x)
    agent.model.predict(x)
    return agent.model.means[model], agent.model.variances[model] ** 0.5


def worst_error(cls, world, steps):
    """Of the means and widths after some steps, as a share of the width."""
    history = Scripted(world.means[:steps], world.contexts[:steps], rewards=world.rewards[:steps])
    agent = cls(history.task, rng(), ridge=0.1, exploration=0.2, **GIVEN[cls])
    actions, per_action = play(history, agent), world.task.per_action
    offered = world.contexts if per_action else np.repeat(world.contexts[:, None], 3, axis=1)
    xs, rewards = offered[np.arange(steps), actions], world.rewards[np.arange(steps), actions]
    ages = np.arange(steps)[::-1]
    weights = {DLinUCB: DISCOUNT**ages, SWLinUCB: 1.0 * (ages < WINDOW)}.get(cls, np.ones(steps))
    errors = []
    for action, x in enumerate(offered[steps]):
        right = least_squares(xs, rewards, weights * (per_action | (actions == action)), 0.1, x)
        found = estimate(agent, 0 if per_action else action, x)
        errors.append(np.abs(np.subtract(found, right)) / right[1])
    return np.max(errors)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("cls", "per_action"),
    [(cls, each) for cls in GIVEN for each in (False, True) if not (each and cls is LinTS)],
)
def test_unix_times_give_the_exact_means_and_widths(cls, per_action, layout):
    # A double holds a time in milliseconds to 2e-4, which is a thousandth of √λ.
    for unit, tolerance in ((SECONDS, 1e-5), (MILLISECONDS, 1e-2)):
        world = visits(layout, unit, per_action)
        assert max(worst_error(cls, world, steps) for steps in (4, 40, 110, 299)) < tolerance


@pytest.mark.parametrize("layout", ["time first", "time last", "mostly missing"])
@pytest.mark.parametrize("cls", GIVEN)
def test_one_huge_feature_costs_no_precision(cls, layout):
    world = visits(layout, NANOSECONDS)
    assert max(worst_error(cls, world, steps) for steps in (4, 40, 110, 299)) < 1e-6


@pytest.mark.parametrize("name", ["refereed", "combine-ucb", "combine-softmax", "corral", "belief"])
def test_agents_built_on_these_learn_the_state_beside_unix_times(name):
    world = visits("start and end", MILLISECONDS, steps=3000)
    actions = play(world, registry().offers["agent"][name].cls(world.task, rng()))
    assert (actions == world.means.argmax(axis=1))[-1000:].mean() > 0.7  # chance gives a third


@pytest.mark.parametrize(
    ("layout", "unit"),
    [("twice", NANOSECONDS), ("and duration", NANOSECONDS), ("time last", 1e160)],
)
@pytest.mark.parametrize("cls", GIVEN)
def test_what_doubles_cannot_resolve_is_refused(cls, layout, unit):
    world = visits(layout, unit)
    with pytest.raises(Exception, match="Centre and scale"):
        play(world, cls(world.task, rng(), **GIVEN[cls]))


@pytest.mark.parametrize("unit", [SECONDS, MILLISECONDS, NANOSECONDS])
def test_belief_standardises_unix_times(unit):
    contexts = visits("and duration", unit).contexts
    features = ContextFeatures(Task(actions=3, horizon=STEPS, features=6), 6)
    for context in contexts:
        features.read(0, context)
    shifted = contexts - contexts[0]
    assert features.z == pytest.approx((shifted[-1] - shifted.mean(0)) / shifted.std(0), abs=1e-8)
    with np.errstate(over="ignore"), pytest.raises(ValueError, match="Scale the features"):
        features.read(0, np.full(6, 1e160))
