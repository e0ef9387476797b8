"""LinUCB and LinTS against ridge regressions that are solved from scratch at every step."""

import copy
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

from bench_baselines import LinTS, LinUCB
from bench_core import Task
from support import Scripted, drifting, rng


def sparse_stream():
    """Some features are 0, so the agent meets every count of them from none to nine."""
    world = drifting(steps=100, features=9)
    shares = rng(1).random((len(world.contexts), 1))
    world.contexts *= rng(2).random(world.contexts.shape) < shares
    return world


def flipping_offers():
    """A context for each action. θ changes its sign half way."""
    offers = rng().normal(size=(200, 5, 3))
    signs = np.repeat([[1], [-1]], 100, axis=0)
    return Scripted(signs * (offers @ [1, -1, 0.5]), offers, kind="real")


@pytest.mark.parametrize("given", [{}, {"exploration": 0.6, "ridge": 3.0}], ids=str)
@pytest.mark.parametrize(
    ("cls", "problem"), [(LinUCB, sparse_stream), (LinUCB, flipping_offers), (LinTS, sparse_stream)]
)
def test_every_score_is_that_of_the_papers_rule(cls, problem, given):
    world, generator = problem(), rng()
    task, agent = world.task, cls(world.task, generator, **given)
    exploration = given.get("exploration", 1.0 if cls is LinUCB else 0.2)
    prior = given.get("ridge", 1.0) * np.eye(task.features)
    rows, actions, paid = np.empty((0, task.features)), np.empty(0), np.empty(0)
    for user, context, rewards in zip(world.users, world.contexts, world.rewards):
        offers, draws = (
            np.broadcast_to(context, (task.actions, task.features)),
            copy.deepcopy(generator),
        )
        scores = []
        for action, x in enumerate(offers):
            own = task.per_action | (actions == action)
            inverse = np.linalg.inv(prior + rows[own].T @ rows[own])
            factor = exploration * (1 if cls is LinUCB else draws.normal())
            scores.append(x @ inverse @ rows[own].T @ paid[own] + factor * np.sqrt(x @ inverse @ x))

        action = agent.act(user, context)
        np.testing.assert_allclose(agent.scores, scores, atol=1e-9)
        assert scores[action] >= max(scores) - 1e-9

        agent.learn(user, context, action, rewards[action])
        rows = np.vstack([rows, offers[action]])
        actions, paid = np.append(actions, action), np.append(paid, rewards[action])


@pytest.mark.parametrize(
    ("cls", "problem"), [(LinUCB, sparse_stream), (LinUCB, flipping_offers), (LinTS, sparse_stream)]
)
def test_late_rewards_and_masks_give_the_scores_of_the_rewards_told_so_far(cls, problem):
    world, generator, luck = problem(), rng(), rng(3)
    task = replace(world.task, longest_delay=10, changing_actions=True)
    agent = cls(task, generator, exploration=0.6)
    gram = np.tile(np.eye(task.features), (task.actions, 1, 1))
    moment, due = np.zeros((task.actions, task.features)), defaultdict(list)
    for step, (context, rewards) in enumerate(zip(world.contexts, world.rewards)):
        offers = np.broadcast_to(context, (task.actions, task.features))
        available = luck.permutation(task.actions) < 3
        solved = np.linalg.solve(gram, offers[..., None])[..., 0][available]
        factor = 0.6 * (1 if cls is LinUCB else copy.deepcopy(generator).normal(size=3))
        widths = np.sqrt((solved * offers[available]).sum(axis=1))
        scores = (solved * moment[available]).sum(axis=1) + factor * widths

        action = agent.act(0, context, available)
        np.testing.assert_allclose(agent.scores[available], scores, atol=1e-9)
        assert available[action]
        assert step <= 10 or agent.scores[action] >= scores.max() - 1e-9

        due[step + luck.integers(11)].append((step, action, offers[action], rewards[action]))
        for played, action, x, reward in due[step]:
            agent.learn(0, world.contexts[played], action, reward, step - played)
            models = slice(None) if task.per_action else action
            gram[models] += np.outer(x, x)
            moment[models] += reward * x


def test_linucb_spreads_its_decisions_until_the_first_reward_arrives():
    task = Task(actions=3, features=3, horizon=99, per_action=True, longest_delay=50)
    agent, offers = LinUCB(task, rng()), np.diag([1.0, 1.0, 2.0])
    assert {agent.act(0, offers) for _ in range(30)} == {0, 1, 2}
    agent.learn(0, offers, 2, 1.0, age=29)
    assert {agent.act(0, offers) for _ in range(30)} == {2}
