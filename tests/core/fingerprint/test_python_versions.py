"""What newer Pythons add to classes and bytecode must not reach fingerprints or parameters."""

import os
import sys

import pytest

import bench_core
from bench_core.fingerprint.bytecode import references
from bench_core.fingerprint.digests import fingerprint
from support import python, write

SOURCE = """
    import abc
    from dataclasses import dataclass
    from functools import cache
    from typing import TYPE_CHECKING, NamedTuple

    from bench_core import Agent

    if TYPE_CHECKING:
        from nowhere import Hidden

    LIMIT: int = 3

    @dataclass
    class Settings:
        rate: float = 0.5

    class Point(NamedTuple):
        x: float

    @cache
    def helper(n: int) -> int:
        class Inner:
            size: int = 7

            def fill(self):
                self.a = self.b = self.c = self.d = self.e = 0

        return Inner.size

    class Mine(Agent, abc.ABC):
        count: int = 0
        other: "Hidden"
        if LIMIT:
            maybe: float

        def act(self, user: int, context) -> int:
            self.p = self.q = self.r = Point(Settings().rate)
            return helper(LIMIT)
    """
DIGEST = """
import inspect, mine
from bench_core.fingerprint.digests import fingerprint
before = fingerprint(mine.Mine).digest
for thing in (mine, mine.Mine, mine.Settings, mine.Point, mine.helper):
    inspect.get_annotations(thing)
print(before, fingerprint(mine.Mine).digest)
"""


def digests(source, seed):
    write("mine.py", source)
    done = python("-B", "-c", DIGEST, env=os.environ | {"PYTHONHASHSEED": str(seed)})
    assert done.returncode == 0, done.stderr
    return set(done.stdout.split())


def test_a_fingerprint_follows_the_code_and_not_the_process_or_the_line():
    same = digests(SOURCE, 1) | digests(SOURCE, 2)
    assert len(same | digests("\n" * 300 + SOURCE, 1)) == 1
    assert digests(SOURCE.replace("= 7", "= 8"), 1).isdisjoint(same)


@pytest.mark.parametrize("name", ["__annotate__", "__annotate_func__"])
def test_the_function_that_holds_a_classs_annotations_is_left_out(name):
    def made(namespace):
        return type("Mine", (), {name: lambda _: namespace})

    assert fingerprint(made({"line": 1})).digest == fingerprint(made({"line": 2})).digest


def test_imports_are_read_with_their_level():
    padding = "".join(f"    x{n} = {n}.5\n" for n in range(300))  # the later ones need two bytes
    source = f"import a.b as c\ndef f():\n{padding}    from ..d import e\n    from . import g"
    assert references(compile(source, "", "exec")).imports == ((0, "a.b"), (1, ""), (2, "d"))


@pytest.mark.parametrize("head", ["from __future__ import annotations", ""])
@pytest.mark.parametrize("hidden", ["Hidden", "Hidden | None", "list[Hidden]", "typing.Hidden"])
def test_a_name_that_only_type_checkers_see_spoils_no_other_parameter(head, hidden):
    if not head and sys.version_info < (3, 14):
        pytest.skip("annotations are evaluated at once")
    source = f"""
        {head}
        import typing
        from annotated_types import Gt
        from bench_core import Agent

        class Mine(Agent):
            def __init__(
                self, task: Task, rng, *, any: {hidden}, rate: typing.Annotated[float, Gt(0)]
            ) -> Nothing:
                pass

            def act(self, user, context):
                return 0
        """
    write("mine.py", source)
    agent = {"use": "mine.py:Mine", "any": "thing", "rate": 0}
    with pytest.raises(bench_core.InputError, match=r"\.rate: must be above 0"):
        bench_core.run({"environments": ["markov"], "agents": [agent]})
