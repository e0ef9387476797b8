"""A row that runs a rival without the settings that its suite stores gets a warning."""

import pytest

from bench_core.suite.loading import load_suite
from support import LADDER, bench, manifest, suite

STORED = "sw-ucb;on.markov = { window = 5, exploration = 0.1 }"


def warnings_of(row):
    suite(STORED, environments=LADDER, name="base.toml")
    return load_suite(suite(row, head="extends = 'base.toml'", environments="")).warnings


@pytest.mark.parametrize(
    ("row", "lost"),
    [
        ("sw-ucb;label = 'Sliding'", "exploration, window,"),
        ("sw-ucb;control = true", "exploration, window,"),
        ("sw-ucb;window = 9", "exploration,"),
    ],
)
def test_the_warning_names_what_is_lost(row, lost):
    (warning,) = warnings_of(row)
    assert f"runs with the default {lost} not with" in warning


@pytest.mark.parametrize("row", ["sw-ucb;on = {}", "sw-ucb;tune = true", "ucb;label = 'Other'"])
def test_there_is_no_warning_for_explicit_settings_or_another_agent(row):
    assert warnings_of(row) == ()


def test_the_warning_is_printed_and_kept_with_the_results():
    (warning,) = warnings_of("sw-ucb;label = 'Sliding'")
    assert "Sliding runs with" in " ".join(bench("run", "suite.toml", "--jobs", 1).stderr.split())
    assert manifest()["warnings"] == [warning]
