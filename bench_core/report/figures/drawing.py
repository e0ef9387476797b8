"""Turns figures into SVG and PDF. Run as a module, it does so for another process."""

import io
import math
import pickle
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib
from fontTools import subset
from matplotlib.figure import Figure as Canvas
from matplotlib.font_manager import FontEntry, fontManager
from matplotlib.lines import Line2D

from bench_core.report.figures.model import Figure, Panel, slug
from bench_core.report.figures.panels import HIGHLIGHT, Room, Span, draw_panel, look, span_of
from bench_core.report.figures.text_layout import fitted, inches

_SETTINGS = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e4e4e4",
    "svg.fonttype": "none",
    "svg.hashsalt": "shiftbench",  # the same figure gives the same bytes
    "pdf.fonttype": 42,
}
# A PDF's text is laid out already. Cutting down these tables of its font took a third of the time.
getattr(subset.Options, "_drop_tables_default", []).extend(["GPOS", "GSUB", "GDEF", "MATH", "kern"])
_LONGEST_NAME = 4.5  # inches
_ENTRY, _LINE = 0.065, 0.021  # inches of a legend's line and gap, and of its row, for each point


def drawn(figure: Figure) -> dict[str, bytes]:
    """By file ending."""
    with _settings(figure):
        canvas, files = _canvas(figure), {}
        for ending, undated in (("svg", "Date"), ("pdf", "CreationDate")):
            canvas.savefig(buffer := io.BytesIO(), format=ending, metadata={undated: None})
            files[ending] = buffer.getvalue()
    files["svg"] = re.sub(rb' d="[^"<]*"', _rounded, files["svg"])
    return files


def canvas_of(figure: Figure) -> Canvas:
    """Its texts keep their size and font outside our settings, where the user saves it."""
    with _settings(figure):
        canvas = _canvas(figure)
        for axes in canvas.axes:
            axes.tick_params(axis="x", labelsize=9)
            axes.tick_params(axis="y", **{} if figure.panels[0].rows else {"labelsize": 9})
        return canvas


@contextmanager
def _settings(figure: Figure) -> Iterator[None]:
    with matplotlib.rc_context(), warnings.catch_warnings(action="ignore"):  # `fonts` says it
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_SETTINGS)  # type: ignore[arg-type]
        _fall_back_on(figure.fonts)
        yield


def _fall_back_on(fonts: tuple[str, ...]) -> None:
    """Each file gets a family of its own, so that Matplotlib picks no other face."""
    for file in fonts:
        entry = FontEntry(fname=file, name=f"shiftbench {slug(Path(file).stem)}", size="scalable")
        if entry not in fontManager.ttflist:
            fontManager.ttflist.append(entry)
        matplotlib.rcParams["font.family"] = [*matplotlib.rcParams["font.family"], entry.name]
        if not file.lower().endswith(".ttf"):  # type 42 holds only TrueType outlines
            matplotlib.rcParams["pdf.fonttype"] = 3


def _canvas(figure: Figure) -> Canvas:
    """Laid out by rule: Matplotlib's own layout takes longer than the drawing."""
    first, (rows, columns) = figure.panels[0], figure.shape
    longest = figure.size[0] / 2 if figure.size else _LONGEST_NAME
    name = min(max(map(inches, first.ticks if first.rows else [""])), longest)
    left, below, right, above, wide, high = _cell(figure, name)
    width = figure.size[0] if figure.size else (left + wide + right) * columns
    points, abreast, foot = _legend_shape(figure, width)
    height = figure.size[1] if figure.size else (below + high + above) * rows + foot
    if figure.size:
        wide, high = max(width - left - right, 0.3), max(height - foot - below - above, 0.3)
    canvas = Canvas((width, height))
    for index, panel in enumerate(figure.panels):
        x = (left + wide + right) * (index % columns) + left
        y = height - (below + high + above) * (index // columns + 1) + below
        axes = canvas.add_axes((x / width, y / height, wide / width, high / height))
        draw_panel(axes, figure, panel, _scale(figure, panel), Room(wide, high, name))
    if figure.legend:
        legend = canvas.legend(
            [Line2D([], [], **look(figure, style)) for style, _ in figure.legend],
            ["x"] * len(figure.legend),
            loc="lower center",
            ncols=abreast,
            frameon=False,
            handlelength=2.5,
            columnspacing=1,
            labelspacing=0.3,
            fontsize=points,
        )
        room = (width - 0.15) / abreast - _ENTRY * points
        for text, (agent, label) in zip(legend.get_texts(), figure.legend):  # it hides "_name"
            text.set_text(fitted(label, room, points))
            if agent in figure.own:
                text.set_bbox(HIGHLIGHT)
    return canvas


def _cell(figure: Figure, name: float) -> tuple[float, float, float, float, float, float]:
    """The inches to the left of a panel's axes, below, to the right and above; then their own."""
    panel = figure.panels[0]
    if panel.kind == "ranks":
        return name + 0.2, 0.5, 0.2, 0.1, 2.7, 0.2 + 0.24 * len(panel.ticks)
    if panel.kind == "heat":
        return name + 0.2, 0.1, 0.75, 1.1, 0.46 * len(panel.headings), 0.2 * len(panel.ticks)
    if panel.kind == "matrix":
        return 0.35, 0.42, 0.15, 0.38, 1.6, 1.2
    return 0.72, 0.5, 0.2, 0.3, *((3.7, 2.3) if len(figure.panels) == 1 else (2.4, 1.7))


def _legend_shape(figure: Figure, width: float) -> tuple[float, int, float]:
    """Its points, columns and inches. In a given size, it shrinks until the axes have room."""
    count, most = len(figure.legend), 0.3 * figure.size[1] if figure.size else math.inf
    longest = max((inches(label, 1) for _, label in figure.legend), default=0)
    for points in (9, 8, 7, 6, 5):
        abreast = max(1, int((width - 0.15) // ((longest + _ENTRY) * points)))
        if (math.ceil(count / abreast) + 1) * _LINE * points <= most:
            break
    else:
        abreast = math.ceil(count / max(1, most // (_LINE * points) - 1))
    return points, abreast, (math.ceil(count / abreast) + 1) * _LINE * points * bool(count)


def _scale(figure: Figure, panel: Panel) -> Span:
    """Panels share a scale, except one that it would flatten beside a far larger one."""
    own, shared = span_of([panel]), span_of(figure.panels)
    flattened = panel.kind == "points" and own[1] - own[0] < (shared[1] - shared[0]) / 10
    return shared if figure.same_scale and not flattened else own


def _rounded(path: re.Match[bytes]) -> bytes:
    return re.sub(rb"(\.\d\d)\d+", rb"\1", path[0]).replace(b" \n", b"")


if __name__ == "__main__":
    pickle.dump([drawn(figure) for figure in pickle.load(sys.stdin.buffer)], sys.stdout.buffer)
