"""Each agent against a naive version that keeps its whole history."""

import numpy as np
import pytest
from scipy import optimize, special

import bench_core
from bench_baselines import UCBIndex
from bench_baselines.indexed import KLUCB
from bench_combine.corral import Master
from bench_core import Task
from bench_simulated.markov import Markov
from bench_simulated.piecewise import PiecewiseBernoulli
from bench_switching import CUSUM, GLR, Monitor, Restarting
from bench_switching.detecting import GLRKLUCB
from bench_switching.discounted import DiscountedUCB
from bench_switching.exp3s import Exp3S
from bench_switching.linear import DLinUCB, SWLinUCB
from bench_switching.mts import MTS
from bench_switching.restarting import OracleRestart
from bench_switching.windowed import SWKLUCB, SWUCB
from support import Scripted, decisions, drifting, play, rng, whole

MEANS = np.repeat([[0.9, 0.5, 0.1], [0.1, 0.5, 0.9]], 150, axis=0)
SWITCH = Scripted(MEANS, rewards=rng(5).random(MEANS.shape) < MEANS)


def kl(p, q):
    return special.rel_entr(p, q) + special.rel_entr(1 - p, 1 - q)


def kl_bound(mean, pulls, time):
    def excess(q):
        return pulls * kl(mean, q) - np.log(time)

    return optimize.brentq(excess, mean, 1 - 1e-12) if mean < 1 and excess(1 - 1e-12) > 0 else 1


@pytest.mark.parametrize(
    ("cls", "given", "weight", "bound"),
    [
        (KLUCB, {}, np.ones_like, lambda m, n, t, _: kl_bound(m, n, t)),
        (
            SWKLUCB,
            {"window": 40},
            lambda age: age < 40,
            lambda m, n, t, _: kl_bound(m, n, min(t, 40)),
        ),
        (
            SWUCB,
            {"window": 40},
            lambda age: age < 40,
            lambda m, n, t, _: m + np.sqrt(np.log(min(t, 40)) / 2 / n),
        ),
        (
            DiscountedUCB,
            {"discount": 0.9},
            lambda age: 0.9**age,
            lambda m, n, _, s: m + 2 * np.sqrt(np.log(s) / 2 / n),
        ),
    ],
)
def test_an_index_agent_always_plays_a_highest_naive_index(cls, given, weight, bound):
    actions = play(SWITCH, cls(SWITCH.task, rng(), **given))
    rewards = SWITCH.rewards[np.arange(300), actions]
    for step in range(300):
        weights = weight(np.arange(step)[::-1]) * (actions[:step] == np.arange(3)[:, None])
        pulls, totals = weights.sum(axis=1), weights @ rewards[:step]
        indices = [
            bound(s / n, n, step + 1, pulls.sum()) if n else 1e6 for s, n in zip(totals, pulls)
        ]
        assert indices[actions[step]] >= max(indices) - 1e-7


def test_exp3s_keeps_the_weights_of_its_definition():
    agent, weights = Exp3S(SWITCH.task, rng(), exploration=0.2, sharing=0.01), np.ones(3)
    for _, _, action, reward in decisions(SWITCH, play(SWITCH, agent)):
        chances = 0.8 * weights / weights.sum() + 0.2 / 3
        estimates = reward / chances * (np.arange(3) == action)
        weights = weights * np.exp(0.2 * estimates / 3) + np.e * 0.01 / 3 * weights.sum()
    assert agent.weights[0] == pytest.approx(weights / weights.sum())


def naive_glr(x):
    n = len(x)
    splits = range(5, n, 5) if n % 5 == 0 else ()
    gains = (s * kl(x[:s].mean(), x.mean()) + (n - s) * kl(x[s:].mean(), x.mean()) for s in splits)
    return max(gains, default=0) >= np.log(3 * n**1.5 / 0.1)


def naive_cusum(x):
    gaps = x[10:] - x[:10].mean()
    return any((np.cumsum(side * gaps[::-1] - 0.125) >= 2.93).any() for side in (1, -1))


@pytest.mark.parametrize(
    ("detector", "naive"),
    [
        (
            lambda task: Monitor(task, 20, 5.5),
            lambda x: len(x) >= 20 and abs(x[-20:-10].sum() - x[-10:].sum()) > 5.5,
        ),
        (lambda task: CUSUM(task, 10, 0.125, 2.93), naive_cusum),
        (lambda task: GLR(task, 0.1, 5), naive_glr),
    ],
)
def test_a_detector_alarms_exactly_when_its_naive_version_does(detector, naive):
    detector, history, alarms = detector(Task(actions=2, users=2, horizon=1500)), [], 0
    for reward in 1.0 * (rng().random(1500) < np.tile(np.repeat([0.15, 0.85], 75), 10)):
        history.append(reward)
        alarm = detector.alarm(1, 1, len(history), reward)
        assert alarm == naive(np.array(history))
        history, alarms = ([] if alarm else history), alarms + alarm
    assert alarms >= 10


@pytest.mark.parametrize(
    ("restart", "kept"), [("local", [False, True]), ("global", [False, False])]
)
def test_a_restart_is_local_or_global(restart, kept):
    agent = GLRKLUCB(Task(actions=2, horizon=200), rng(), restart=restart)
    for action, reward in [(1, 1.0)] + [(0, 1.0)] * 50 + [(0, 0.0)] * 10:
        agent.learn(0, None, action, reward)
    assert (agent.pulls[0] > 0).tolist() == kept


def test_any_detector_wraps_any_index():
    parts = UCBIndex(3, rng(), 0), CUSUM(SWITCH.task, 10, 0.1, 4)
    agent = Restarting(SWITCH.task, rng(), *parts, exploration=0.1, regular=True, restart_all=True)
    assert np.mean(play(SWITCH, agent)[220:] == 2) > 0.6


def test_the_oracle_restarts_just_the_changed_actions_on_time():
    world = PiecewiseBernoulli(rng(), horizon=9, breaks=[3], means=[[0.1, 0.5], [0.9, 0.5]])
    agent, pulls = OracleRestart(world.task, rng(), **world.facts()), []
    for action in (0, 1, 0, 0):
        agent.learn(0, None, action, 1.0)
        pulls.append(agent.pulls[0].tolist())
    assert pulls == [[1, 0], [1, 1], [0, 1], [1, 1]]
    assert whole(world).means[:, 0].tolist() == [0.1] * 3 + [0.9] * 6


@pytest.mark.parametrize("per_action", [False, True])
@pytest.mark.parametrize("cls", [DLinUCB, SWLinUCB])
def test_forgetting_linear_agents_match_least_squares_from_scratch(cls, per_action):
    offers = rng().normal(size=(150, 4, 3))
    world = Scripted(offers[..., 0], offers, kind="real") if per_action else drifting(steps=50)
    agent = cls(world.task, rng(), **{"discount": 0.9} if cls is DLinUCB else {"window": 20})
    actions = play(world, agent)
    offered = world.contexts if per_action else np.repeat(world.contexts[:, None], 4, axis=1)
    xs, ys = offered[np.arange(150), actions], world.rewards[np.arange(150), actions]
    for t in range(150):
        ages, scores = np.arange(t)[::-1], []
        if cls is DLinUCB:
            mass = (1 - 0.9 ** (2 * t)) / (1 - 0.81)
            weights, radius = 0.9**ages, 2 * np.log(100) + 3 * np.log(1 + mass / 0.3)
        else:
            weights, radius = 1.0 * (ages < 20), 3 * np.log((1 + 20 / 0.1) / 0.01)
        for action, x in enumerate(offered[t]):
            own = weights * (per_action | (actions[:t] == action))
            v, tilde = ((xs[:t].T * own**power) @ xs[:t] + 0.1 * np.eye(3) for power in (1, 2))
            z = np.linalg.solve(v, x)
            beta = np.sqrt(0.1) + np.sqrt(radius)
            scores.append(z @ (xs[:t].T @ (own * ys[:t])) + beta * np.sqrt(z @ tilde @ z))
        assert scores[actions[t]] >= max(scores) - 1e-8


def test_default_tunings_are_the_published_ones():
    plane = Task(actions=50, features=2, horizon=6000, rewards="real", per_action=True)
    assert DLinUCB(plane, rng(), budget=5.41).discount == pytest.approx(0.994117, abs=5e-6)
    assert SWLinUCB(plane, rng(), budget=1.57).window == 388
    assert SWKLUCB(Task(actions=3, horizon=5000), rng()).window == 206


def test_mts_holds_the_forward_algorithms_belief():
    world = Markov(rng(), states=3, users=1, horizon=60, stay=0.8, corruption=0.3)
    agent, belief, block = MTS(world.task, rng(), **world.facts()), np.ones(3) / 3, whole(world)
    for x, rewards in zip(block.contexts, block.rewards):
        action = agent.act(0, x)
        agent.learn(0, x, action, rewards[action])
        density, means = np.exp(-((x - np.eye(3)) ** 2).sum(axis=1) / 0.5), world.means[:, action]
        belief *= (0.7 * density + 0.3 * density.mean()) * (means if rewards[action] else 1 - means)
        belief = belief / belief.sum() @ world.transitions
        assert agent.belief[0] == pytest.approx(belief)


def test_corrals_step_is_the_log_barrier_update_solved_numerically():
    master, draws = Master(Task(actions=2, horizon=100), rng(), 0.3), rng(1)
    p, rates, limits = np.full(2, 0.5), np.full(2, 0.3), np.full(2, 4.0)
    for _ in range(100):
        policy = master.pick(0)
        reward = float(draws.random() < (0.9, 0.2)[policy])
        master.learn(0, policy, reward)
        losses = (1 - reward) / (0.99 * p + 0.005) * (np.arange(2) == policy)
        base = 1 / p + rates * losses
        top = (base / rates).min() - 1e-9
        shift = optimize.brentq(lambda s, b=base: (1 / (b - rates * s)).sum() - 1, -1, top)
        p = 1 / (base - rates * shift)
        mixed = 0.99 * p + 0.005
        assert master.trust[0] == pytest.approx(mixed[0])
        rates[over := 1 / mixed > limits] *= np.exp(1 / np.log(100))
        limits[over] = 2 / mixed[over]
    assert rates[1] > 0.3


def means_of(results):
    rows = results.summary.query("metric == 'dynamic-regret'")
    return rows.set_index(["environment", "agent"])["mean"]


def test_problem_1_meets_the_reference_and_the_published_figures():
    means = means_of(bench_core.run("switching"))["Problem 1"]
    reference = {"klucb": 275, "thompson": 495, "sw-klucb": 181, "exp3s": 334, "oracle-restart": 40}
    assert means[list(reference)].tolist() == pytest.approx(list(reference.values()), rel=0.1)
    for agent, published in {
        "cusum-klucb": 148,
        "glr-klucb": 74,
        "glr-klucb(restart=global)": 97,
    }.items():
        assert means[agent] <= 1.15 * published
    # M-klUCB cannot meet its published 290: 3 steps in 8 are forced, and each loses 0.3.
    assert means["m-klucb"] == pytest.approx(5000 * 3 / 8 * 0.3, rel=0.05)
    assert means["belief"] < means["klucb"]


def test_the_linear_problems_meet_the_reference():
    means = means_of(bench_core.run("linear", repeats=40))
    assert means.tolist() == pytest.approx([1028, 738, 4171, 172, 296, 1457], rel=0.1)
