"""The agents that restart an index rule, against plain versions that test the raw rewards."""

import math

import numpy as np
import pytest

from bench_core import Task
from bench_switching.detecting import CUSUMKLUCB, GLRKLUCB, MKLUCB
from bench_switching.prior_free import ADRKLUCB, QCDKLUCB, QCDUCB, ADRThompson
from bench_switching.restarting import OracleRestart
from reference_agents import (
    ACTIONS,
    BREAKS,
    HORIZON,
    NO_CONTEXT,
    PHASES,
    Stationary,
    bernoulli_glr,
    compare,
    forced_order,
    klucb,
    only,
    split_means,
    thompson,
    ucb,
    uniform,
)
from support import rng

K, T = ACTIONS, HORIZON


class SinceRestart(Stationary):
    """An action's index sees only the rewards and the time since that action's last restart."""

    def __init__(self, index):
        super().__init__(index)
        self.starts = np.zeros(K, int)

    def scores(self, draws):
        return self.index(*self.since(self.starts[:, None]), self.steps - self.starts + 1, draws)


class PlainDetecting(SinceRestart):
    """Forces a share of the steps, `in_turn` or `at_random`, and restarts when `test` holds."""

    def __init__(self, index, test, *, restart_all=True, in_turn=0, at_random=0):
        super().__init__(index)
        self.test, self.restart_all = test, restart_all
        self.in_turn, self.at_random = in_turn, at_random
        self.order, self.alarms = forced_order(), 0

    def scores(self, draws):
        if self.in_turn:
            # A restart of all actions begins a new cycle, as in Cao's M-UCB.
            elapsed = self.steps - (self.starts[0] if self.restart_all else 0)
            place = elapsed % math.floor(K / self.in_turn)
            if place < K:
                return only(self.order[place])
        if self.at_random and draws.random() < self.at_random:
            return uniform(draws)
        return super().scores(draws)

    def learn(self, action, reward):
        super().learn(action, reward)
        start = self.starts[action]
        self.restarted = []
        if self.test(self.rewards[start:][self.actions[start:] == action]):
            self.restarted = list(range(K)) if self.restart_all else [action]
            self.starts[self.restarted] = self.steps
            self.alarms += 1


def check(cls, given, index, test, kind="bounded", **rule):
    plains = compare(cls, given, lambda: PlainDetecting(index, test, **rule), kind)
    assert all(plain.alarms > 0 for plain in plains)


def halves_differ(window, threshold):
    def test(x):
        half = window // 2
        return len(x) >= window and abs(x[-window:-half].sum() - x[-half:].sum()) > threshold

    return test


def cusum(samples, drift, threshold):
    """The CUSUM statistic is the highest sum over the last few steps."""

    def test(x):
        gaps = (x[samples:] - x[:samples].mean())[::-1]
        return any((np.cumsum(side * gaps - drift) >= threshold).any() for side in (1, -1))

    return test


def glr(factor, confidence, stride, period):
    def test(x):
        threshold = math.log(factor * len(x) ** 1.5 / confidence)
        return len(x) % period == 0 and bernoulli_glr(x, stride) >= threshold

    return test


def adwin(confidence):
    def test(x):
        if len(x) % 10:
            return False
        early, before, after = split_means(x, 3)
        radii = np.sqrt(math.log(1 / confidence) / (2 * np.array([early, len(x) - early])))
        return (np.abs(before - after) > radii.sum(axis=0)).any()

    return test


def test_m_klucb_follows_cao_with_its_default_tuning():
    threshold = math.sqrt(70 * math.log(2 * K * T))
    share = math.sqrt(K * (2 * threshold + 3 * math.sqrt(70)) / (2 * T))
    given = {"changes": 1, "window": 70}
    check(MKLUCB, given, klucb(), halves_differ(70, threshold), in_turn=share)


@pytest.mark.parametrize(
    ("policy", "index", "kind"),
    [
        ("klucb", klucb(0.5), "bounded"),
        ("ucb", ucb(1), "bounded"),
        ("thompson", thompson, "binary"),
    ],
)
def test_m_klucb_wraps_each_policy(policy, index, kind):
    given = {"window": 20, "threshold": 5, "exploration": 0.13, "policy": policy, "optimism": 0.5}
    check(MKLUCB, given, index, halves_differ(20, 5), kind, in_turn=0.13)


@pytest.mark.parametrize(
    ("given", "drift", "threshold", "share"),
    [
        ({"changes": 3}, 0.1, math.log(T / 3), math.sqrt(3 * math.log(T / 3) / T)),
        ({"drift": 0.2, "threshold": 2, "exploration": 0.3}, 0.2, 2, 0.3),
    ],
)
def test_cusum_klucb_has_lius_detector_round_the_index_of_glr_klucb(given, drift, threshold, share):
    test = cusum(15, drift, threshold)
    check(CUSUMKLUCB, given | {"samples": 15}, klucb(), test, restart_all=False, at_random=share)


@pytest.mark.parametrize(("restart", "restarts"), [("local", 3), ("global", 3 * K)])
def test_glr_klucb_follows_besson_and_kaufmann_with_its_default_tuning(restart, restarts):
    share = 0.05 * math.sqrt(restarts * math.log(T) / T)
    test = glr(3, 1 / math.sqrt(3 * T), stride=10, period=10)
    given = {"changes": 3, "restart": restart}
    check(GLRKLUCB, given, klucb(), test, restart_all=restart == "global", in_turn=share)


def test_glr_klucb_takes_its_parameters():
    given = {"confidence": 0.5, "exploration": 0.2, "stride": 4, "optimism": 0.5}
    test = glr(3, 0.5, stride=4, period=4)
    check(GLRKLUCB, given, klucb(0.5), test, restart_all=False, in_turn=0.2)


QCD_SETTINGS = [({}, 1 / math.sqrt(T), 1), ({"confidence": 0.5, "optimism": 0.3}, 0.5, 0.3)]


@pytest.mark.parametrize(("given", "confidence", "optimism"), QCD_SETTINGS)
def test_qcd_klucb_follows_gerogiannis(given, confidence, optimism):
    check(QCDKLUCB, given, klucb(optimism), glr(4, confidence, stride=5, period=10))


@pytest.mark.parametrize(("given", "confidence", "optimism"), QCD_SETTINGS)
def test_qcd_ucb_follows_gerogiannis(given, confidence, optimism):
    check(QCDUCB, given, ucb(2 * optimism), glr(4, confidence, stride=5, period=10))


@pytest.mark.parametrize(("given", "confidence"), [({}, 0.001), ({"confidence": 0.2}, 0.2)])
def test_adr_thompson_follows_komiyama(given, confidence):
    check(ADRThompson, given, thompson, adwin(confidence), "binary")


@pytest.mark.parametrize(("confidence", "optimism"), [(0.001, 1), (0.2, 0.5)])
def test_adr_klucb_follows_komiyama(confidence, optimism):
    given = {"confidence": confidence, "optimism": optimism}
    check(ADRKLUCB, given, klucb(optimism), adwin(confidence))


# Ten 1s and then ten 0s have the likelihood ratio 2²⁰. With fifteen of each, ADWIN's two radii
# are √(ln(1/δ)/30), and they add up to the gap of 1 when ln(1/δ) = 7.5.
@pytest.mark.parametrize(
    ("cls", "length", "critical"),
    [
        pytest.param(GLRKLUCB, 10, 3 * 20**1.5 / 2**20, id="glr_klucb"),
        pytest.param(QCDKLUCB, 10, 4 * 20**1.5 / 2**20, id="qcd_klucb"),
        pytest.param(QCDUCB, 10, 4 * 20**1.5 / 2**20, id="qcd_ucb"),
        pytest.param(ADRThompson, 15, math.exp(-7.5), id="adr_thompson"),
        pytest.param(ADRKLUCB, 15, math.exp(-7.5), id="adr_klucb"),
    ],
)
def test_the_alarm_sets_in_at_the_confidence_worked_by_hand(cls, length, critical):
    for factor in (0.99, 1.01):
        agent = cls(Task(actions=2, horizon=100), rng(), confidence=factor * critical)
        for reward in [1.0] * length + [0.0] * length:
            agent.learn(0, NO_CONTEXT, 0, reward)
        assert agent.restarted(0, 0) == (factor > 1)


def test_oracle_restart_restarts_the_actions_that_it_is_told_of():
    changed = PHASES[1:] != PHASES[:-1]

    class Told(SinceRestart):
        def learn(self, action, reward):
            super().learn(action, reward)
            if self.steps in BREAKS:
                self.starts[changed[BREAKS.index(self.steps)]] = self.steps

    given = {"breaks": np.array(BREAKS), "changed_actions": changed}
    compare(OracleRestart, given, lambda: Told(klucb()))
