"""The advice on simulated logs, whose truth is known."""

import inspect
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bench_core
from bench_core import Agent, InputError
from support import bench, write

ROWS, ITEMS = 20_000, np.array(list("abcd"))
LOG = {"action": "item", "reward": "click"}
FLAGS = ("--action", "item", "--reward", "click", "--repeats", "3", "--jobs", "1", "--no-report")


def logged(means, chances, **columns):
    """Write log.csv, from each row's true means and the logging policy's chances."""
    rng, rows = np.random.default_rng(1), np.arange(len(means))
    chances = np.broadcast_to(chances, means.shape)
    chances = chances / chances.sum(axis=1, keepdims=True)
    items = (rng.random((len(rows), 1)) > chances.cumsum(axis=1)[:, :-1]).sum(axis=1)
    clicks = (rng.random(len(rows)) < means[rows, items]).astype(int)
    frame = pd.DataFrame({**columns, "item": ITEMS[items], "click": clicks})
    frame["propensity"] = chances[rows, items]
    frame.to_csv("log.csv", index=False)
    return frame


def segments(rows=ROWS, *, personalised=False):
    """Each segment likes one item, which pays 0.5. Item d pays 0.3 to all, and the rest 0.05."""
    segment = np.random.default_rng(0).integers(3, size=rows)
    liked = segment[:, None] == np.arange(4)
    means = np.where(liked, 0.5, [0.05, 0.05, 0.05, 0.3])
    chances = np.where(liked, 0.85, 0.05) if personalised else 1
    return logged(means, chances, segment=np.array(["new", "loyal", "rare"])[segment])


def recommend(data="log.csv", only=("thompson",), **keys):
    """Only the named agents are run, since a filter would also keep their relatives."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("bench_tables.file_advisor._AGENTS", only)
        return bench_core.recommend(data, repeats=3, jobs=1, quiet=True, **LOG | keys)


def estimates(results):
    return results.summary.query("metric == 'estimated-reward'").set_index("agent")["mean"]


def test_a_contextual_agent_is_recommended_where_the_best_item_depends_on_the_segment():
    segments()
    results = recommend(only=("linucb", "thompson"), propensity="propensity", out="out")
    found, advice = estimates(results), results.recommendation
    assert found["logging-policy"] == pytest.approx(0.225, abs=0.01)
    assert found["thompson"] == pytest.approx(0.3, abs=0.025)
    assert 0.44 < found["linucb"] < 0.525
    assert advice.agent == advice["use"] == "linucb"
    assert f"exploration={advice.parameters['exploration']}" in advice.reason
    assert "understates" in advice.reason

    stored = bench_core.load("out")
    assert stored.recommendation == advice
    assert json.loads(Path("out/recommendation.json").read_text()) == advice
    with stored.policy(log="live.jsonl", explore=0.2) as policy:
        assert policy.choose({"segment": "new"}).action in ITEMS
    header = json.loads(Path("live.jsonl").read_text().splitlines()[0])
    assert header["agent"] == {"use": "linucb", **advice.parameters}
    assert header["settings"]["explore"] == 0.2


def test_none_is_recommended_over_a_good_personalised_policy():
    segments(personalised=True)
    results = recommend(propensity="propensity")
    assert estimates(results)["logging-policy"] == pytest.approx(0.445, abs=0.01)
    assert results.recommendation.agent is None
    assert "the agents are worse" in results.recommendation.reason
    with pytest.raises(InputError, match="no agent is recommended"):
        results.policy()
    assert results.policy(agent="thompson").choose({"segment": "new"}).action in ITEMS


def test_an_unused_propensity_column_is_pointed_out_and_nothing_is_recommended():
    segments(personalised=True)
    advice = recommend().recommendation
    assert advice.agent is None
    assert "looks like propensities" in advice.reason and "ignore the context" in advice.reason


def test_a_sold_out_item_earns_nothing_after_it_has_gone():
    means = np.tile([0.5, 0.2, 0.1, 0.1], (ROWS, 1))
    logged(means, (np.arange(ROWS)[:, None] < ROWS // 4) | (np.arange(4) > 0))
    blind = recommend(propensity="propensity")
    assert np.isnan(estimates(blind)["thompson"]) and blind.recommendation.agent is None
    assert 'above all "a"' in blind.recommendation.reason
    assert "--available" in blind.recommendation.reason
    aware = recommend(propensity="propensity", available="seen")
    assert estimates(aware)["thompson"] == pytest.approx(0.275, abs=0.025)  # the oracle's reward
    assert aware.recommendation.agent == "thompson"


def test_a_late_launch_does_not_erase_the_drift():
    rows = np.arange(ROWS)[:, None]
    means = np.where(rows < ROWS // 2, [0.6, 0.1, 0.1, 0.1], [0.1, 0.4, 0.1, 0.1])
    frame = logged(means, (rows > 0.97 * ROWS) | (np.arange(4) < 3))
    only = ("thompson", "discounted-thompson")
    replayed = recommend(only=only, propensity="propensity", available="seen")
    assert replayed.recommendation.agent == "discounted-thompson"
    assert replayed.compare("discounted-thompson", "thompson").ci_low[0] > 0
    frame.drop(columns="propensity").to_csv("log.csv", index=False)
    assert recommend(only=only).recommendation.agent != "thompson"


def test_conversions_that_the_export_cut_off_are_not_taken_for_drift():
    frame = logged(np.tile([0.3, 0.2, 0.1, 0.1], (ROWS, 1)), 1, time=np.arange(ROWS))
    waits = np.random.default_rng(2).uniform(0, 1500, ROWS)
    known = (frame.time + waits).round().where(frame.click == 1)
    frame["known"], frame["click"] = known.where(known < ROWS), (known < ROWS).astype(int)
    frame.to_csv("log.csv", index=False)
    only, keys = ("thompson", "glr-klucb"), {"propensity": "propensity", "time": "time"}
    results = recommend(only=only, reward_time="known", reward_wait=1500, **keys)
    assert estimates(results)["logging-policy"] == pytest.approx(0.175, abs=0.01)
    assert estimates(results)["thompson"] == pytest.approx(0.3, abs=0.025)  # the best item's rate
    assert results.recommendation.agent == "thompson"


def test_a_small_log_gets_the_number_of_rows_that_would_settle_it():
    means = np.tile([0.31, 0.3, 0.3, 0.3], (2000, 1))
    logged(means, 1, who=np.arange(2000) % 100)
    reason = recommend(propensity=0.25, user="who", features=[]).recommendation.reason
    assert reason.startswith("Recommendation: none yet. The log is too small")
    assert int(reason.partition("About ")[2].split()[0].replace(",", "")) > 2000
    assert "each user learns alone" in reason


def test_the_simulation_does_not_rank_agents_on_means_that_barely_differ():
    """Each item has 500 rows. The rates give a chi-square of 11.4 on 3 degrees, so p is 0.01."""
    rows = np.arange(2000)
    clicks = rows // 4 < np.array([200, 150, 170, 170])[rows % 4]
    frame = pd.DataFrame({"item": ITEMS[rows % 4], "click": clicks.astype(int)})
    frame.sample(frac=1, random_state=0).to_csv("log.csv", index=False)
    advice = recommend(window=2000).recommendation
    assert advice.agent is None and "too weak to rank agents" in advice.reason
    assert "p = 0.01" in advice.reason


class Prompt(Agent):
    def act(self, user, context):
        return 0

    def learn(self, user, context, action, reward):
        pass


@pytest.mark.parametrize(
    ("flags", "metric", "warning"),
    [
        ((), "estimated-reward", ""),
        (("--window", "500"), "dynamic-regret", "--window is given"),
        (("--agent", "mine.py:Prompt"), "dynamic-regret", "does not take late rewards"),
    ],
)
def test_the_command_replays_unless_an_option_needs_the_simulation(flags, metric, warning):
    segments(2000)
    write("mine.py", "from bench_core import Agent\n" + inspect.getsource(Prompt))
    arguments = ("--propensity", "propensity", "--only-agent", "uniform", *FLAGS, *flags)
    done = bench("run", "log.csv", *arguments)
    assert done.exit_code == 0 and warning in " ".join(done.stderr.split())
    assert pd.read_csv("results/log/summary.csv").metric[0] == metric
    advice = json.loads(Path("results/log/recommendation.json").read_text())
    assert list(advice) == ["agent", "use", "parameters", "reason"]
    assert " ".join(advice["reason"].split()) in " ".join(done.stdout.split())


def test_a_recommendation_file_of_the_users_own_is_not_replaced():
    segments(2000)
    write("recommendation.json", "mine")
    done = bench("run", "log.csv", *FLAGS, "--out", ".")
    assert done.exit_code == 2 and Path("recommendation.json").read_text() == "mine"


def test_a_frame_gets_the_same_advice_as_its_file():
    frame = segments(2000)
    from_file, from_frame = (
        recommend(data, propensity="propensity") for data in ("log.csv", frame)
    )
    assert from_frame.recommendation == from_file.recommendation


def test_the_log_of_a_policy_is_replayed_without_any_key():
    rng = np.random.default_rng(0)
    with bench_core.Policy("uniform", actions=["a", "b"], log="live.jsonl") as policy:
        for _ in range(1000):
            choice = policy.choose()
            policy.reward(choice.id, float(rng.random() < (0.8 if choice.action == "b" else 0.2)))
    results = bench_core.recommend("live.jsonl", only_agents="uniform", agents="thompson", jobs=1)
    assert results.recommendation.agent == "thompson"
    assert estimates(results)["thompson"] == pytest.approx(0.8, abs=0.06)


@pytest.mark.parametrize("name", ["all.csv", "bts-men.csv"])
def test_the_open_bandit_samples_are_too_weak_to_rank_agents(uci, name):
    if not (path := uci / "open-bandit" / name).exists():
        pytest.skip("needs the Open Bandit sample")
    keys = {"action": "item_id", "propensity": "propensity_score", "time": "timestamp"}
    advice = recommend(path, **keys).recommendation
    assert advice.agent is None and "too weak to rank agents" in advice.reason
