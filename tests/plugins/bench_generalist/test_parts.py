"""The generalist's filters, weights and index against matrix formulas and a root finder."""

import numpy as np
import pytest
from scipy import linalg, optimize, stats
from scipy.special import softmax

from bench_core import Task
from bench_generalist.agent import Generalist
from bench_generalist.arms import Arms
from bench_generalist.arms.change_models import Laws
from bench_generalist.arms.drifts import DRIFT_LAWS, Drifts
from bench_generalist.arms.index import Index
from bench_generalist.arms.jumps import JUMP_LAWS, Jumps
from bench_generalist.arms.noise import Noise
from bench_generalist.arms.prior import Prior
from bench_generalist.classifier import Answers
from bench_generalist.classifier.opinion_pool import Mixture
from bench_generalist.classifier.regression import Regression
from bench_generalist.linear_model import Lines
from bench_generalist.model_selector import Contest
from support import rng

BINARY = Task(actions=2, horizon=5000, rewards="binary")
REAL = Task(actions=2, horizon=5000, rewards="real")


def test_a_smooth_drift_is_the_kalman_filter_of_a_damped_oscillator():
    drifts = Drifts(BINARY, Noise(BINARY), Prior(BINARY, learns=False))
    law, state, covariance = DRIFT_LAWS - 1, np.zeros(2), np.eye(2) / 12
    for idle, reward in zip([1, 9, 30, 2, 14, 50, 3], [1.0, 1.0, 0.0, 1.0, 0.0, 0.0, 1.0]):
        move = linalg.expm(drifts.rates[law] * idle * np.array([[0, 1], [-1, -2]]))
        state = move @ state
        covariance = move @ covariance @ move.T + (np.eye(2) - move @ move.T) / 12
        mean = 0.5 + state[0]
        first, second = drifts.foresee(0, 0, idle, np.eye(DRIFT_LAWS)[law], 0.0)
        assert (first, second - first**2) == pytest.approx((mean, covariance[0, 0]))
        assert drifts.learn(0, 0, idle, reward)[law] == pytest.approx(mean if reward else 1 - mean)
        gain = covariance[0] / (covariance[0, 0] + mean * (1 - mean))
        state = state + gain * (reward - mean)
        covariance = covariance - np.outer(gain, covariance[0])


def test_a_jump_in_one_action_is_news_only_under_laws_of_joint_change():
    jumps = Jumps(BINARY, Noise(BINARY), Prior(BINARY, learns=False))
    for step, reward in enumerate([1.0] * 40 + [0.0] * 10):
        jumps.learn(0, 0, 1 if step else 10**9, reward, np.full(JUMP_LAWS, 1 / JUMP_LAWS))
    kept, slow = jumps.kept(0, 1, 50), jumps.rates == 5e-4
    # One change is all but certain, and takes the other action along with the law's share.
    assert kept[slow] == pytest.approx([np.exp(-5e-4 * 50), 1 - 0.6, 1 - 0.97], abs=0.04)


def test_laws_are_weighed_by_bayes_s_rule_with_fixed_share():
    laws, draws = Laws(BINARY, ""), rng()
    weights = first = laws.trust.copy()
    for step in range(200):
        laws.learn(0, step % 2, float(draws.random() < (0.9 if step < 100 else 0.1)))
        posterior = weights * np.append(laws.jumps.evidence, laws.drifts.evidence)
        weights = (1 - 1e-4) * posterior / posterior.sum() + 1e-4 * first
        assert laws.trust == pytest.approx(weights)


def test_real_rewards_have_student_s_likelihood():
    found = np.array([Noise(REAL).likelihood(reward, 1.0, 4.0) for reward in (1.0, 2.5, -30.0)])
    density = stats.t(7, 1.0, np.sqrt(4.0 * 5 / 7)).pdf([1.0, 2.5, -30.0])
    assert found / found[0] == pytest.approx(density / density[0])


@pytest.mark.parametrize(("kept", "idle"), [(1.0, 0), (0.6, 0), (0.9, 4000)])
def test_the_index_is_the_price_at_which_a_play_breaks_even(kept, idle):
    prior, life, mean, variance, noise = Prior(REAL, learns=False), 500, -0.4, 0.01, 0.5
    prior.start(0.2, 1.0)
    index = Index(prior, "")
    index.expect_life(life)

    def excess(mean, variance, price):
        z = (price - mean) / np.sqrt(variance)
        return np.sqrt(variance) * (stats.norm.pdf(z) - z * stats.norm.sf(z))

    def surplus(price):
        worth, settled = 0.25 * life**0.6, 0.6 * (life * variance / (variance + noise)) ** 0.7
        stays = mean + settled * excess(mean, variance, price)
        jumps = 0.2 + worth * excess(0.2, 1.0, price)
        surprise = 1e-4 * idle * worth * (3.2 - price) ** 2 / (2 * 6)  # uniform on 0.2 ± 3
        return kept * stays + (1 - kept) * jumps + surprise - price

    found = index.of(kept, mean, variance, noise, idle, np.inf)
    assert found == pytest.approx(optimize.brentq(surplus, -3, 3), abs=2e-3)


def test_lines_are_kalman_filters_of_a_theta_that_drifts():
    lines = Lines(Task(actions=2, features=2, horizon=99, rewards="real"), rng())
    draws, speed, idle = rng(1), 5e-3, 4  # the fastest of the five filters
    theta, covariance = np.zeros(3), np.eye(3) / 3
    for step in range(60):
        x = np.append(1, draws.normal(size=2))
        y = x @ [0.3, np.cos(step / 20), np.sin(step / 20)] + draws.normal(0, 0.3)
        y += 40 * (step == 30)
        variance, error = x @ covariance @ x + lines.noise, y - x @ theta
        variance *= max(1, abs(error) / np.sqrt(variance) / 3)  # Huber's weight
        gain, leak = covariance @ x / variance, speed * idle
        theta = (1 - leak / 2) * (theta + gain * error)
        covariance = covariance - np.outer(gain, x @ covariance)
        covariance = (1 - leak) * covariance + leak * np.eye(3) / 3
        lines.x[:] = x
        lines.filter(0, idle, y)
        assert lines.slopes[0, 4] == pytest.approx(theta)
        assert lines.doubts[0, 4] == pytest.approx(covariance)


def test_lines_play_the_highest_upper_bound():
    task = Task(actions=4, features=2, horizon=300, rewards="real", per_action=True)
    lines, draws, seen, explored = Lines(task, rng()), rng(1), [], 0
    for step in range(90):
        context = draws.normal(size=(4, 2))
        action = lines.act(0, context)
        if step > 6:
            x = np.column_stack([np.ones(4), (context - np.mean(seen, 0)) / np.std(seen, 0)])
            means = x @ (lines.trust[0] @ lines.slopes[0])
            widths = np.sqrt(np.diag(x @ lines.doubts[0, lines.trust[0].argmax()] @ x.T))
            assert action == np.argmax(means + 2.5 * widths)
            explored += action != means.argmax()
        reward = context[action] @ [np.cos(step / 15), np.sin(step / 15)] + draws.normal(0, 0.5)
        lines.learn(0, context, action, reward)
        seen += [*context, context[max(step - 6, 0) % 4]]  # what the scaler has been shown
    assert explored > 5


@pytest.mark.parametrize("logistic", [True, False])
def test_a_regression_takes_gradient_steps(logistic):
    regression = Regression(Task(actions=3, features=1, horizon=99), logistic)
    slopes, scores, draws = np.zeros((2, 3)), np.zeros(3), rng()
    for step in range(40):
        x, answer = np.append(1, draws.normal()), np.eye(3)[step // 15]
        regression.score(x, scores)
        assert scores == pytest.approx(x @ slopes * (1 if logistic else 4))
        regression.learn(x, 0.2, answer)
        slopes += 0.2 * np.outer(x, answer - (softmax(x @ slopes) if logistic else x @ slopes))


def test_the_mixture_takes_online_newton_steps():
    mixture, draws = Mixture(3, [True, True]), rng()
    weights, covariance = np.array([0.7, 0.1]), 0.06 * np.eye(2)
    for step in range(60):
        mixture.opinions[:] = opinions = 2 * draws.normal(size=(2, 3))
        answer = np.eye(3)[opinions[step // 30].argmax()]
        mixture.mix()
        assert mixture.guess == pytest.approx(softmax(weights @ opinions))
        mixture.learn(answer)
        gradient = opinions @ (answer - softmax(weights @ opinions))
        covariance = np.linalg.inv(np.linalg.inv(covariance) + np.outer(gradient, gradient))
        weights = weights + covariance @ gradient
        covariance = (1 - 3e-4) * covariance + 3e-4 * 0.06 * np.eye(2)


def test_a_miss_rules_out_one_answer():
    answers = Answers(Task(actions=3, features=1, horizon=99, rewards="binary"), rng())
    answers.learn(0, np.zeros(1), 1, 0.0)
    assert answers.last[0] == pytest.approx([0.5, 0, 0.5], abs=1e-3)


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ({}, [Arms]),
        ({"features": 2, "per_action": True}, [Lines, Arms]),
        ({"features": 2, "rewards": "real"}, [Lines, Arms]),
        ({"features": 2, "rewards": "binary"}, [Answers, Lines, Arms]),
    ],
)
def test_it_holds_the_models_that_fit_the_task(more, expected):
    model, found = Generalist(Task(actions=3, horizon=99, **more), rng()).model, []
    while isinstance(model, Contest):
        found.append(type(model.favourite))
        model = model.challenger
    assert [*found, type(model)] == expected
