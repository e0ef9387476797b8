"""Users' text stays text in every format."""

import csv
from pathlib import Path

from markdown_it import MarkdownIt

from bench_core.leaderboard.page_parser import read_page
from bench_core.report import latex, markdown
from support import bench, suite, write

TEXT = "a|<b>*x* [y](z) `c` &amp; \\"
SOURCE = """
from bench_core import Agent
from bench_core.components.registry import registry

class Mine(Agent):
    def __init__(self, task, rng, *, rule: str):
        pass

    def act(self, user, context):
        return 0

class World(registry().offers["environment"]["markov"].cls):
    def __init__(self, rng, **anything):
        super().__init__(rng, horizon=10, users=1, means=[[1, 0]])
"""


def test_tuned_values_labels_and_grid_keys_are_shown_as_they_were_written():
    write("mine.py", SOURCE)
    world = f"[[environments]]\nuse = 'mine.py:World'\ngrid.'=1+1' = ['{TEXT}', 'b']"
    head = "repeats = 1\n[tuning]\ntrials = 1\nrepeats = 1"
    suite(f"mine.py:Mine;label = ':-)'\ntune.rule = ['{TEXT}']", head=head, environments=world)
    done = bench("run", "suite.toml", "--debug", "--out", "out")
    assert done.exit_code == 0, done.stderr
    page = Path("out/leaderboard.md").read_text()
    tokens = MarkdownIt().enable("table").parse(page)
    inline = [child for token in tokens for child in token.children or ()]
    assert {child.type for child in inline} <= {"text", "strong_open", "strong_close"}
    assert {f"rule={TEXT}", f"=1+1={TEXT}"} <= {child.content for child in inline}
    assert list(read_page(page).sections["Agents"].rows) == [":-)"]
    assert next(csv.reader(Path("out/runs.csv").read_text().splitlines()))[-1] == "'=1+1"


def test_control_characters_are_spelled_out():
    assert markdown.escaped("a\x00\x1b") == r"a\\x00\\x1b"
    assert latex.escaped("\x1b?`") == r"\textbackslash{}x1b?\textasciigrave{}"
