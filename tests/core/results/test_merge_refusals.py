"""A merge refuses pieces whose code, settings, input files or tuning differ."""

import ast
import json
import shutil
from pathlib import Path

import pytest

import bench_core
from bench_core.results import source_code
from support import LADDER, ROOT, suite, write

WORLDS = "".join(f"{LADDER}label = '{label}'\n" for label in ("East", "West", "North"))
FILES = {
    "helper.py": "def action():\n    return 1\n",
    "weights.txt": "1",
    "beside.txt": "1",
    "inner.py": """
from bench_core import Agent

class Inner(Agent):
    def act(self, user, context):
        return 1
""",
    "mine.py": """
from pathlib import Path
from bench_core import Agent, Metric
from helper import action

HERE = Path(__file__).parent

class Mine(Agent):
    def __init__(self, task, rng, *, weights: Path, base: type[Agent], rate: float = 1.0):
        (HERE / "beside.txt").read_text()

    def act(self, user, context):
        return action()
""",
    "count.py": """
from bench_core import Metric

class Count(Metric):
    def update(self, block, actions):
        pass

    def values(self):
        return [1.0]
""",
}
AGENT = "mine.py:Mine;weights = 'weights.txt'\nbase = 'inner.py:Inner'\non.West.rate = 2"


def piece(only, *, folder=None, agent=AGENT, head="repeats = 1", edit=None, debug=True):
    """Each piece is run from a copy of the project in a folder of its own."""
    project = Path(f"project-{folder or only}")
    for name, text in FILES.items():
        write(project / name, text.replace(*edit[1:]) if edit and edit[0] == name else text)
    file = suite(agent, head=head, environments=WORLDS, name=project / "suite.toml")
    bench_core.run(file, only=only, debug=debug, jobs=1, quiet=True, out=folder or only)
    return folder or only


@pytest.fixture(autouse=True)
def _no_figures(monkeypatch):
    monkeypatch.setattr("bench_core.report.output._report", lambda *_, **__: {})


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"edit": ("mine.py", "return action()", "return 0")}, "its code"),
        ({"edit": ("helper.py", "1", "2")}, "its code"),
        ({"edit": ("inner.py", "1", "2")}, "its parameter base's code"),
        ({"edit": ("weights.txt", "1", "2")}, "its parameter weights"),
        ({"edit": ("beside.txt", "1", "2")}, "its input file beside.txt"),
        ({"agent": AGENT.replace("= 2", "= 3")}, "its parameter rate on West"),
        ({"agent": AGENT.replace("on.West.rate = 2", "")}, "its parameter rate on West"),
    ],
)
def test_an_agent_that_changed_between_problems_is_refused(change, named):
    with pytest.raises(bench_core.InputError, match=named):
        bench_core.load(piece("East"), piece("West", **change))


def test_a_metric_that_changed_is_refused():
    head = "repeats = 1\nmetrics = ['dynamic-regret', 'count.py:Count']"
    pieces = piece("East", head=head), piece("West", head=head, edit=("count.py", "1.0", "2.0"))
    with pytest.raises(bench_core.InputError, match='different metrics with the name "Count"'):
        bench_core.load(*pieces)


def test_matching_folders_merge_and_the_merged_folder_is_checked_again():
    east = piece("East", edit=("helper.py", "    return", '    """Why."""\n    # How.\n    return'))
    west = piece("West", agent=AGENT + "\nrate = 1")
    bench_core.load(east, west).save("both")
    whole = bench_core.load("both", piece("North"))
    assert set(whole.summary.environment) == {"East", "West", "North"}
    assert whole.manifest["warnings"] == []
    with pytest.raises(bench_core.InputError, match="its code"):
        bench_core.load("both", piece("North", folder="other", edit=("helper.py", "1", "2")))


def test_another_class_in_the_file_may_change():
    edit = ("inner.py", "class Inner", "class Other(Agent):\n    pass\n\nclass Inner")
    merged = bench_core.load(piece("East"), piece("West", edit=edit))
    assert set(merged.summary.environment) == {"East", "West"}


def test_a_fixed_agent_replaces_one_that_failed():
    broken = piece("East", folder="broken", edit=("helper.py", "1", "1 // 0"), debug=False)
    assert len(bench_core.load(broken).manifest["failures"]) == 1
    assert bench_core.load(broken, piece("East")).manifest["failures"] == []


@pytest.mark.parametrize(
    ("trials", "space", "named"),
    [(2, "[1, 2]", "tuning.trials is 1 and 2"), (1, "[1, 3]", "search space for rate")],
)
def test_unequal_tuning_is_refused(trials, space, named):
    head = "repeats = 1\n[tuning]\nrepeats = 1\ntrials = "
    agent = AGENT.replace("on.West.rate = 2", "tune.rate = ")
    east = piece("East", head=head + "1", agent=agent + "[1, 2]")
    west = piece("West", head=f"{head}{trials}", agent=agent + space)
    with pytest.raises(bench_core.InputError, match=named):
        bench_core.load(east, west)


def test_a_folder_without_digests_merges_with_a_note_and_hides_no_difference():
    manifest = json.loads(Path(piece("East"), "manifest.json").read_text())
    for kind in ("agents", "environments", "metrics"):
        for entry in manifest["suite"][kind]:
            del entry["identity"]
    write("East/manifest.json", json.dumps(manifest))
    (note,) = bench_core.load("East", piece("West")).manifest["warnings"]
    assert note.startswith("East has no digests")
    with pytest.raises(bench_core.InputError, match="West and North"):
        bench_core.load("East", "West", piece("North", edit=("helper.py", "1", "2")))


def test_filtering_one_old_folder_needs_no_note():
    shutil.copytree(ROOT / "tests/results/format-1", "old")
    assert bench_core.load("old", only="walk").manifest["warnings"] == []


def test_the_tokens_of_a_syntax_tree_are_the_same_under_every_python():
    """Python 3.12 added an empty `type_params` to classes, and empty pieces to f-strings."""
    tree = ast.parse("class A: f'{x:{y}}'")
    assert " ".join(source_code._tokens(tree)) == (
        "Module(body) [1] ClassDef(body,name) 'A' [1] Expr(value) JoinedStr(values) [1] "
        "FormattedValue(conversion,format_spec,value) Name(ctx,id) 'x' Load() JoinedStr(values) "
        "[1] FormattedValue(conversion,value) Name(ctx,id) 'y' Load() -1 -1"
    )
