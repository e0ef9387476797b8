"""Estimates from replayed logs, checked against the true means of the problem that was logged."""

import numpy as np
import pytest

import bench_core
from bench_core import Agent, Block, Environment, InputError, Metric, Task
from bench_core.plan.seeds import environment_rng
from bench_core.plan.single_component import Standalone
from bench_core.play.agent_player import Player
from bench_core.play.block_validation import Stream
from bench_core.play.current_step import new_position
from bench_core.play.log_tally import EFFECTIVE_SIZE, ESTIMATES, FOLDS, ROWS
from bench_core.results.log_statistics import lacks_support, reward_samples
from bench_core.results.statistics import estimate


class Fixed(Agent):
    def __init__(self, task, rng, action: int = 0):
        self.action = action

    def act(self, user, context):
        return self.action


class Greedy(Agent):
    """Plays the best of its moving averages, and now and then a random action."""

    def __init__(self, task, rng):
        self.means, self.rng = [1.0] * task.actions, rng

    def act(self, user, context):
        draw = self.rng.random()
        if draw < 0.1:
            return int(draw * 10 * len(self.means))
        return self.means.index(max(self.means))

    def learn(self, user, context, action, reward, age):
        self.means[action] += 0.1 * (reward - self.means[action])


class Alternating(Environment):
    """Six rows whose estimates and weights are small enough to work out by hand."""

    gives_means = False
    log_facts = {"replay": True}  # noqa: RUF012
    policy_arguments = {"actions": ["left", "right", "never"]}  # noqa: RUF012

    def __init__(self, rng, copies: int = 100):
        self.copies = copies
        self.task = Task(actions=3, users=2, horizon=4 * copies, late=True)
        self.groups = ["long", "short"]

    def blocks(self, size):
        users = np.tile([0, 0, 0, 0, 1, 1], self.copies)
        logged = np.tile([0, 1], 3 * self.copies)[:, None] == np.arange(3)
        rewards = np.tile([1.0, 0, 1, 1, 0, 0], self.copies)[:, None] + np.zeros(3)
        yield Block(
            users=users,
            contexts=np.zeros((len(users), 0)),
            means=rewards,
            rewards=rewards,
            estimates=2 * logged * rewards,
            importance_weights=2.0 * logged,
            delays=np.where(logged, 0, -1),
        )


def run(environment=None, **keys):
    suite = {
        "environments": [{"use": Alternating, "label": "log", **(environment or {})}],
        "agents": [{"use": Fixed, "label": f"always {a}", "action": a} for a in range(3)],
        "metrics": ["mean-reward"],
        "repeats": 2,
    }
    return bench_core.run(suite | keys, quiet=True, debug=True)


def means(results, group="all"):
    rows = results.summary.query("group == @group")
    return rows.set_index(["metric", "agent"])["mean"]


@pytest.mark.parametrize(
    ("environment", "repeats"), [({}, 1), ({}, 3), ({"grid": {"copies": [100, 150]}}, 2)]
)
def test_the_estimate_pools_rows_and_stands_beside_the_logging_policy(environment, repeats):
    results = run(environment, repeats=repeats)
    found = means(results)
    assert found["estimated-reward", "always 0"] == pytest.approx(4 / 6)
    assert found["estimated-reward", "always 1"] == pytest.approx(2 / 6)
    assert found["estimated-reward", "logging-policy"] == pytest.approx(3 / 6)
    assert means(results, "long")["estimated-reward", "always 0"] == pytest.approx(1)
    rows = 750 if environment else 600
    assert found["rewards-told", "always 0"] == rows / 2
    assert found["effective-sample-size", "always 0"] == rows / 2
    assert found["support", "always 0"] == 1
    assert "mean-reward" not in found
    assert f"{rows} rows of a log" in repr(results)
    assert results.compare("always 0", "logging").p[0] < 0.05


def test_an_action_that_was_never_logged_gets_no_figure_and_is_named():
    results = run()
    assert np.isnan(means(results)["estimated-reward", "always 2"])
    assert results.runs.query("agent == 'always 2'").value.isna().all()
    said = " ".join(repr(results).split())
    assert "No figure for always 2" in said and 'above all "never"' in said


def test_estimates_and_their_intervals_survive_storing_and_merging(tmp_path):
    whole = run()
    for action in (0, 1):
        agent = {"use": Fixed, "label": f"always {action}", "action": action}
        run(agents=[agent]).save(tmp_path / str(action))
    merged = bench_core.load(tmp_path / "0", tmp_path / "1", only_agents="always")
    columns = ["group", "metric", "agent"]
    expected = whole.summary.query("agent != 'always 2'").set_index(columns).sort_index()
    assert merged.summary.set_index(columns).sort_index().equals(expected)
    assert not merged.manifest["warnings"]


def test_other_environments_have_no_estimate_and_no_logging_policy():
    simulated = {"use": "piecewise-bernoulli", "label": "simulated", "horizon": 50}
    log = {"use": Alternating, "label": "log"}
    results = run(environments=[log, simulated], metrics=["estimated-reward"])
    rows = results.summary.query("environment == 'simulated'")
    assert set(rows.metric) == {"dynamic-regret", "normalized-regret"}
    assert "logging-policy" not in repr(results).partition("simulated")[2]
    assert not results.manifest["failures"]


def test_tuning_scores_the_first_fifth_and_passes_over_unsupported_settings():
    agent = {"use": Fixed, "label": "tuned", "action": 2, "tune": {"action": [0, 1, 2]}}
    results = run(agents=[agent], tuning={"trials": 3, "repeats": 1})
    assert list(results.tuning.value) == [0]
    assert "480 rows of a log" in repr(results)


def test_the_label_of_the_logging_policy_is_reserved():
    with pytest.raises(InputError, match="kept for the policy that wrote the log"):
        run(agents=[{"use": Fixed, "label": "logging-policy"}])


@pytest.mark.parametrize(("rows", "seeds", "both"), [(1, 0, 0), (0, 0, 1), (1, 0.3, 1), (0, 1, 1)])
def test_intervals_cover_each_source_of_noise(rows, seeds, both):
    rng, covered = np.random.default_rng(0), []
    for _ in range(400):
        sums = rows * rng.normal(size=FOLDS) + seeds * rng.normal(size=(5, 1, 1))
        sums = sums + both * rng.normal(size=(5, 1, FOLDS))
        found = estimate(reward_samples([({ESTIMATES: sums, ROWS: np.ones_like(sums)}, 0)]))
        covered.append(abs(found.mean) < found.margin)
    assert 0.92 < np.mean(covered) < 0.985


def test_an_agent_that_met_no_click_is_not_sure_that_there_are_none():
    """About 130 of 10,000 rows match, at a weight of 80. The log's own click rate is 0.004."""
    matches = np.random.default_rng(0).poisson(1.3, (1, 1, FOLDS))
    runs = {ESTIMATES: 0.004 * (100 - 80 * matches), ROWS: np.full(matches.shape, 100)}
    runs[EFFECTIVE_SIZE] = matches.sum(axis=2)
    found = estimate(reward_samples([(runs, 0)], binary=True))
    assert found.margin == pytest.approx(3 / matches.sum(), rel=0.2)  # the rule of three


class Truth(Metric):
    """The mean of the true means of the chosen actions."""

    def __init__(self, means):
        self.means, self.chosen = means, []

    def update(self, block, actions):
        self.chosen += actions.tolist()

    def value(self):
        return self.means[np.arange(len(self.means)), self.chosen].mean()


def logged(logger, seed, rows):
    """Log one of our drifting problems. Return the table's data, and the true means."""
    source = Standalone("environment", "piecewise-bernoulli", {"horizon": rows})
    (block,) = source.environment(environment_rng(seed)).blocks(rows)
    rng, count = np.random.default_rng([seed, 1]), block.means.shape[1]
    learner, lines = Greedy(Task(actions=count, horizon=rows), rng), ["action,reward,p"]
    for paid, draw in zip(block.rewards, rng.random(rows)):
        chances = np.full(count, 1 / count)
        if logger != "uniform":
            favourite = 0 if logger == "skewed" else learner.means.index(max(learner.means))
            chances = chances / 2 + (np.arange(count) == favourite) / 2
        action = int(np.searchsorted(chances.cumsum()[:-1], draw))
        learner.learn(0, None, action, paid[action], 0)
        lines.append(f"{action},{paid[action]:g},{chances[action]}")
    return "\n".join(lines) + "\n", block.means


def errors(logger, logs, rows, folder, seeds=3):
    """For each log and agent: the estimate's error, the interval's half-width, and whether it was
    withheld. The truth is what the agent's own choices earn, over four times the seeds."""
    found = {Fixed: [], Greedy: []}
    for log in range(logs):
        text, true_means = logged(logger, log, rows)
        (path := folder / f"{logger}-{log}.csv").write_text(text)
        keys = {"action": "action", "reward": "reward", "propensity": "p", "replay": True}
        table = Standalone("environment", "table", {"path": str(path), **keys})
        for cls, own in found.items():
            outcomes, truths = [], []
            for seed in range(seeds if cls is Fixed else 4 * seeds):
                environment, position = table.environment(environment_rng(seed)), new_position()
                agent, truth = cls(environment.task, np.random.default_rng(seed)), Truth(true_means)
                with Player(environment, agent, [truth], position) as player:
                    for checked in Stream(environment, position):
                        player.play(checked)
                outcomes.append(player.log_tally.outcome())
                truths.append(truth.value())
            runs = {name: np.array([o[name] for o in outcomes[:seeds]]) for name in outcomes[0]}
            result = estimate(reward_samples([(runs, 0)]))
            own.append((result.mean - np.mean(truths), result.margin, lacks_support(runs)[0]))
    return {cls.__name__: np.array(own).T for cls, own in found.items()}


def test_estimates_are_unbiased_and_their_intervals_cover_the_truth(tmp_path):
    found = [errors(logger, 30, 600, tmp_path) for logger in ("uniform", "skewed", "learning")]
    for agent in ("Fixed", "Greedy"):
        for error, _, _ in (each[agent] for each in found):
            assert abs(error.mean()) < 3 * error.std() / np.sqrt(len(error))
        error, margin, withheld = np.concatenate([each[agent] for each in found], axis=1)
        assert np.mean(abs(error) < margin) > 0.88
        assert 0.7 < np.sqrt(np.mean((1.96 * error / margin) ** 2)) < 1.25  # and are not too wide
        assert withheld.mean() < 0.03
