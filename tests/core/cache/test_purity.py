"""Which code is known to be pure, and so is cached without declaring anything."""

from pathlib import Path

import pytest

from bench_core.cache.purity import impurity
from bench_core.components.component import find
from bench_core.components.local_files import forget_files
from support import write

HELPER = """
import os
from os import getenv as look

def mode(): return os.environ["MODE"]
def double(n): return 2 * n
"""


@pytest.fixture(autouse=True)
def fresh_files():
    yield
    forget_files()


def verdict(top, body, paths=()):
    write("helper.py", HELPER)
    write("parts/__init__.py", "")
    write("parts/deep.py", "from .deeper import *")
    write("parts/deeper.py", "import time\ndef now(): return time.time()")
    write("eager.py", "import os, math\nmath.here = os.getcwd")
    write(
        "mine.py",
        f"import numpy as np\nfrom bench_core import Agent\n{top}\n"
        f"class Mine(Agent):\n    def act(self, user, context, seed=None):\n        {body}\n",
    )
    return impurity(find("agent", "mine.py:Mine", Path.cwd()), paths)


@pytest.mark.parametrize(
    ("top", "body", "found"),
    [
        ("", "open('a')", "open (mine.py, line 6)"),
        ("read = open", "read('a')", "open"),
        ("", "np.load('a')", "numpy.load"),
        ("from numpy import loadtxt as table", "table('a')", "numpy.loadtxt"),
        ("from numpy import *", "load('a')", "numpy.*"),
        ("", "getattr(np, 'lo' + 'ad')('a')", "numpy"),
        ("xp = np", "xp.load('a')", "numpy"),
        ("", "np.lib.format.open_memmap('a')", "numpy.lib"),
        ("", "eval('1')", "eval"),
        ("", "__import__('os')", "__import__"),
        ("", "getattr(self.act, '__globals__')", "__globals__"),
        ("", "import sqlite3; sqlite3.connect('a')", "sqlite3.connect"),
        ("", "import never_heard_of; never_heard_of.f()", "never_heard_of.f"),
        ("import random", "random._os.getcwd()", "random._os"),
        ("import typing", "typing.sys.argv", "typing.sys"),
        ("from sys import argv", "len(argv)", "sys.argv"),
        ("import pandas as pd", "pd.read_csv('a')", "pandas.read_csv"),
        ("import os\nHERE = os.path.exists('a')", "pass", "os.path.exists"),
        ("from pathlib import Path\ndef f(p=Path('a')): return p.exists()", "f()", "pathlib.Path"),
        ("import helper", "helper.mode()", "os.environ (helper.py, line 5)"),
        ("from helper import mode as m", "m()", "os.environ"),
        ("from helper import look", "look('A')", "os.getenv"),
        ("from helper import *", "look('A')", "os.getenv"),
        ("import helper", "helper.os.getcwd()", "os.getcwd"),
        ("import helper", "getattr(helper, 'mo' + 'de')()", "helper"),
        ("", "from parts import deep; deep.now()", "time.time (deeper.py"),
        ("", "import eager", "os.getcwd (eager.py"),
        ("ALL = []\n@ALL.append\ndef f(): open('a')", "ALL[0]()", "open"),
        ("", "np.random.default_rng()", "numpy.random.default_rng without a seed"),
        ("", "np.random.default_rng(seed)", "numpy.random.default_rng without a seed"),
        ("import random", "random.Random(None)", "random.Random without a seed"),
        ("import bench_core", "bench_core.load('a')", "bench_core.load"),
    ],
)
def test_anything_off_the_list_is_found_however_it_is_reached(top, body, found):
    assert verdict(top, body).startswith(found)


@pytest.mark.parametrize(
    ("top", "body"),
    [
        ("import os, glob\nfrom pathlib import Path", "x: Path = np.linalg.solve(1, 2)"),
        ("from math import *\nfrom collections import deque", "deque([sqrt(2)], maxlen=3)"),
        ("import scipy.stats\nfrom scipy import special", "scipy.stats.beta.ppf(special.expit(1))"),
        ("import random", "random.random() + np.random.default_rng(3).random()"),
        ("import helper", "helper.double(getattr(self, 'n', 0))"),
        ("from helper import double", "super().__init__(1, 2); print(type(self).__name__)"),
        ("import bench_baselines", "bench_baselines.Anything"),
        ("def main(): open('a')\nif __name__ == '__main__': main()", "pass"),
        ("class Other(Agent):\n    def act(self): open('a')", "pass"),
        ("class Data:\n    @staticmethod\n    def prepare(): open('a')", "Data"),
    ],
)
def test_ordinary_code_is_pure(top, body):
    assert verdict(top, body) == ""


@pytest.mark.parametrize(
    ("body", "found"),
    [
        ("np.load(prior), open(prior), sqlite3.connect(str(self.prior)), np.load(prior / 'a')", ""),
        ("np.load(prior), np.load('other')", "numpy.load"),
        ("np.load(prior.with_suffix('.npy'))", "numpy.load"),
        ("prior.with_name('flag').exists()", ".with_name"),
        ("np.load(prior), os.getenv('A')", "os.getenv"),
    ],
)
def test_a_path_parameter_answers_only_for_itself(body, found):
    assert verdict("import os, sqlite3", body, ["prior"]).partition(" ")[0] == found
