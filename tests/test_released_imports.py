"""A program that was written against a released version keeps working."""

import pytest

import bench_switching.linear
from bench_core.components.registry import registry
from support import ROOT

# Every public name, and every bundled component at the path where a release had it.
IMPORTS = (ROOT / "tests/results/released-imports.txt").read_text().splitlines()


@pytest.mark.parametrize("statement", IMPORTS, ids=lambda statement: statement.split()[1])
def test_a_released_import_works(statement):
    names = {}
    exec(statement, names)
    assert names.keys() > set(statement.partition(" import ")[2].split(", "))


def test_an_old_path_gives_the_registered_class():
    assert bench_switching.linear.DLinUCB is registry().offers["agent"]["d-linucb"].cls
