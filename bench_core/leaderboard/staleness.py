"""Tells a stale page from one that only another processor's rounding has moved."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np
from scipy.special import stdtr, stdtrit

from bench_core.leaderboard.page_parser import Page, Section
from bench_core.report.table_model import SETTING
from bench_core.results.statistics import ALPHA, holm

_FIGURE = re.compile(r"(-?[\d,]+(?:\.(\d+))?)(?: ± ([\d,.]+))?")
_UNCOMPARED = ("rank", SETTING, "from")  # two follow from figures; the last holds a version


@dataclass(frozen=True)
class _Test:
    text: str
    chance: float


def differences(pairs: Sequence[tuple[str, Page, Page]]) -> list[str]:
    """Of (name, stored, fresh). Figures are tested together: a sound board fails 5% at most."""
    found = [item for name, old, new in pairs for item in _page(name, old, new)]
    tests = [item for item in found if isinstance(item, _Test)]
    adjusted = holm(np.array([test.chance for test in tests]))
    beyond = [test.text for test, chance in zip(tests, adjusted) if chance < ALPHA]
    return [item for item in found if isinstance(item, str)] + beyond


def _page(name: str, old: Page, new: Page) -> Iterator[str | _Test]:
    yield from _membership(name, list(old.sections), list(new.sections))
    repeats = {
        title: int(found[1].replace(",", ""))
        for title, section in new.sections.items()
        if (found := re.search(r"([\d,]+) repeats?[;.]", section.caption))
    }
    for title, fresh in new.sections.items():
        where, stored = f"{name}: {title}", old.sections.get(title)
        if stored is None or not fresh.rows:
            continue
        if (stored.caption, stored.headings) != (fresh.caption, fresh.headings):
            yield f"{where}: its columns, repeats or grid have changed"
        else:
            yield from _rows(
                where, stored, fresh, repeats.get(title, min(repeats.values(), default=1))
            )


def _membership(where: str, old: list[str], new: list[str]) -> Iterator[str]:
    yield from (f"{where}: {name} is missing from the page" for name in new if name not in old)
    yield from (f"{where}: {name} is no longer in the suite" for name in old if name not in new)


def _rows(where: str, old: Section, new: Section, repeats: int) -> Iterator[str | _Test]:
    yield from _membership(where, list(old.rows), list(new.rows))
    for agent in (agent for agent in new.rows if agent in old.rows):
        cells = [[re.sub(r"^\\[*~] |\*\*", "", cell) for cell in s.rows[agent]] for s in (old, new)]
        for heading, stored, fresh in zip_longest(new.headings, *cells, fillvalue=""):
            text = f"{where}: {agent}: {heading} is {fresh or '-'}; the page has {stored or '-'}"
            first, second = _FIGURE.fullmatch(stored), _FIGURE.fullmatch(fresh)
            if heading in _UNCOMPARED:
                continue
            if first and second and heading != "published":
                yield _Test(text, _chance(first, second, repeats))
            elif stored != fresh:
                yield text


def _chance(first: re.Match[str], second: re.Match[str], repeats: int) -> float:
    """Welch's test, with the benefit of the printed figures' rounding."""
    means, errors, rounding = [], [], 0.0
    for mean, decimals, margin in (first.groups(""), second.groups("")):
        half = 0.5 * 10.0 ** -len(decimals)
        means.append(float(mean.replace(",", "")))
        errors.append(float(margin.replace(",", "") or 0) + half)
        rounding += half
    gap = abs(means[0] - means[1]) - rounding * 1.001
    if gap <= 0 or repeats < 2:
        return float(gap <= 0)
    a, b = ((error / stdtrit(repeats - 1, 1 - ALPHA / 2)) ** 2 for error in errors)
    freedom = (repeats - 1) * (a + b) ** 2 / (a**2 + b**2)
    return float(2 * stdtr(freedom, -gap / math.sqrt(a + b)))
