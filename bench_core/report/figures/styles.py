"""Gives each agent a colour, a dash pattern and a marker, so that colour is not the only cue."""

import math
from dataclasses import dataclass

# From Okabe and Ito's and Paul Tol's palettes for colour-blind readers.
_COLOURS = (
    "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#332288",
    "#117733", "#999933", "#56B4E9", "#882255", "#000000", "#888888",
)  # fmt: skip
_DASHES: tuple[tuple[float, ...], ...] = ((), (4, 1.5), (1.2, 1.2), (5, 1.2, 1.2, 1.2), (2.5, 2.5))

Shape = tuple[tuple[float, float], ...]


def _polygon(corners: int, turn: float = 0, waist: float = 1) -> Shape:
    """Return a polygon's vertices, rotated by `turn` corners. Every second vertex has the radius
    `waist`, which makes a star."""
    angles = (2 * math.pi * (i + turn) / corners for i in range(corners))
    radii = (waist if i % 2 else 1 for i in range(corners))
    return tuple((r * math.sin(a), r * math.cos(a)) for a, r in zip(angles, radii))


# The markers, under the names that Plotly has for them.
_SHAPES = {
    "circle": _polygon(24),
    "square": _polygon(4, 0.5),
    "triangle-up": _polygon(3),
    "diamond": _polygon(4, 0, 0.7),
    "triangle-down": _polygon(3, 0.5),
    "star": _polygon(10, 0, 0.5),
    "x": _polygon(8, 1, 0.35),
}


@dataclass(frozen=True)
class Style:
    colour: str
    dashes: tuple[float, ...]
    symbol: str

    @property
    def shape(self) -> Shape:
        return _SHAPES[self.symbol]


ORACLE = Style("#666666", (6, 3), "star")


def style_of(index: int) -> Style:
    """Return the style of the agent with this index, or plain black for a negative index.

    The numbers of colours, dashes and markers are coprime, so a style repeats after 420 agents.
    """
    if index < 0:
        return Style("#000000", (), "circle")
    symbol = list(_SHAPES)[index % len(_SHAPES)]
    return Style(_COLOURS[index % len(_COLOURS)], _DASHES[index % len(_DASHES)], symbol)
