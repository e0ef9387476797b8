"""Lays out a figure with Matplotlib, and renders it as SVG and PDF.

Run as a module, this file reads pickled figures from standard input and writes the rendered files
to standard output. `image_files` uses that to draw in parallel.
"""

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
from bench_core.report.figures.panels import (
    HIGHLIGHT,
    PanelSize,
    Span,
    draw_panel,
    line_style,
    span_of,
)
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
# A PDF does not need a font's layout tables, and subsetting them takes a third of the drawing time.
getattr(subset.Options, "_drop_tables_default", []).extend(["GPOS", "GSUB", "GDEF", "MATH", "kern"])
_LONGEST_NAME = 4.5  # inches
# The sizes of a legend's entry, in inches per point of font size.
_HANDLE_WIDTH = 0.065  # the sample line and the gap after it
_ROW_HEIGHT = 0.021


def drawn(figure: Figure) -> dict[str, bytes]:
    """Render a figure. Return the contents of its files under the keys "svg" and "pdf"."""
    with _settings(figure):
        canvas, files = _canvas(figure), {}
        for ending, undated in (("svg", "Date"), ("pdf", "CreationDate")):
            buffer = io.BytesIO()
            canvas.savefig(buffer, format=ending, metadata={undated: None})
            files[ending] = buffer.getvalue()
    files["svg"] = re.sub(rb' d="[^"<]*"', _shortened, files["svg"])
    return files


def canvas_of(figure: Figure) -> Canvas:
    """Return a Matplotlib figure for the user to restyle and save. Tick sizes are set explicitly,
    because it will be saved outside our Matplotlib settings."""
    with _settings(figure):
        canvas = _canvas(figure)
        for axes in canvas.axes:
            axes.tick_params(axis="x", labelsize=9)
            if not figure.panels[0].rows:  # agents' names have a size that fits their rows
                axes.tick_params(axis="y", labelsize=9)
        return canvas


@contextmanager
def _settings(figure: Figure) -> Iterator[None]:
    """Apply our Matplotlib settings while a figure is drawn.

    Matplotlib's warnings are silenced, because missing glyphs are reported once elsewhere.
    """
    with matplotlib.rc_context(), warnings.catch_warnings(action="ignore"):
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_SETTINGS)  # type: ignore[arg-type]
        _fall_back_on(figure.fonts)
        yield


def _fall_back_on(fonts: tuple[str, ...]) -> None:
    """Add fallback fonts. Each file gets its own family, so that Matplotlib picks no other face."""
    for file in fonts:
        entry = FontEntry(fname=file, name=f"shiftbench {slug(Path(file).stem)}", size="scalable")
        if entry not in fontManager.ttflist:
            fontManager.ttflist.append(entry)
        matplotlib.rcParams["font.family"] = [*matplotlib.rcParams["font.family"], entry.name]
        if not file.lower().endswith(".ttf"):  # type 42 holds only TrueType outlines
            matplotlib.rcParams["pdf.fonttype"] = 3


def _canvas(figure: Figure) -> Canvas:
    """Draw the panels and the legend. Their positions are computed here, because Matplotlib's
    automatic layout takes longer than the drawing."""
    first, (rows, columns) = figure.panels[0], figure.shape
    longest = figure.size[0] / 2 if figure.size else _LONGEST_NAME
    name = min(max(map(inches, first.ticks if first.rows else [""])), longest)
    left, below, right, above, wide, high = _panel_sizes(figure, name)
    width = figure.size[0] if figure.size else (left + wide + right) * columns
    font_size, legend_columns, legend_height = _legend_shape(figure, width)
    height = figure.size[1] if figure.size else (below + high + above) * rows + legend_height
    if figure.size:
        wide, high = (
            max(width - left - right, 0.3),
            max(height - legend_height - below - above, 0.3),
        )
    canvas = Canvas((width, height))
    for index, panel in enumerate(figure.panels):
        x = (left + wide + right) * (index % columns) + left
        y = height - (below + high + above) * (index // columns + 1) + below
        axes = canvas.add_axes((x / width, y / height, wide / width, high / height))
        draw_panel(axes, figure, panel, _scale(figure, panel), PanelSize(wide, high, name))
    if figure.legend:
        legend = canvas.legend(
            [Line2D([], [], **line_style(figure, style)) for style, _ in figure.legend],
            ["x"] * len(figure.legend),
            loc="lower center",
            ncols=legend_columns,
            frameon=False,
            handlelength=2.5,
            columnspacing=1,
            labelspacing=0.3,
            fontsize=font_size,
        )
        room = (width - 0.15) / legend_columns - _HANDLE_WIDTH * font_size
        for text, (agent, label) in zip(
            legend.get_texts(), figure.legend
        ):  # set afterwards, since Matplotlib drops labels like "_a"
            text.set_text(fitted(label, room, font_size))
            if agent in figure.own:
                text.set_bbox(HIGHLIGHT)
    return canvas


def _panel_sizes(figure: Figure, name: float) -> tuple[float, float, float, float, float, float]:
    """Return a panel's left, bottom, right and top margins, and its width and height, in inches.
    `name` is the width of its longest row label."""
    panel = figure.panels[0]
    if panel.kind == "ranks":
        return name + 0.2, 0.5, 0.2, 0.1, 2.7, 0.2 + 0.24 * len(panel.ticks)
    if panel.kind == "heat":
        return name + 0.2, 0.1, 0.75, 1.1, 0.46 * len(panel.headings), 0.2 * len(panel.ticks)
    if panel.kind == "matrix":
        return 0.35, 0.42, 0.15, 0.38, 1.6, 1.2
    if len(figure.panels) == 1:
        return 0.72, 0.5, 0.2, 0.3, 3.7, 2.3
    return 0.72, 0.5, 0.2, 0.3, 2.4, 1.7


def _legend_shape(figure: Figure, width: float) -> tuple[float, int, float]:
    """Return the legend's font size, number of columns, and height in inches. In a figure of fixed
    size, the font shrinks until the legend takes at most 30% of the height."""
    count, most = len(figure.legend), 0.3 * figure.size[1] if figure.size else math.inf
    longest = max((inches(label, 1) for _, label in figure.legend), default=0)
    for font_size in (9, 8, 7, 6, 5):
        legend_columns = max(1, int((width - 0.15) // ((longest + _HANDLE_WIDTH) * font_size)))
        if (math.ceil(count / legend_columns) + 1) * _ROW_HEIGHT * font_size <= most:
            break
    else:
        legend_columns = math.ceil(count / max(1, most // (_ROW_HEIGHT * font_size) - 1))
    rows = math.ceil(count / legend_columns) + 1 if count else 0
    return font_size, legend_columns, rows * _ROW_HEIGHT * font_size


def _scale(figure: Figure, panel: Panel) -> Span:
    """Return a panel's y range. A figure's panels share a range, unless that would flatten this
    panel's lines."""
    own, shared = span_of([panel]), span_of(figure.panels)
    flattened = panel.kind == "points" and own[1] - own[0] < (shared[1] - shared[0]) / 10
    return shared if figure.same_scale and not flattened else own


def _shortened(path: re.Match[bytes]) -> bytes:
    """Truncate the coordinates of an SVG path to two decimals, to shrink the file."""
    return re.sub(rb"(\.\d\d)\d+", rb"\1", path[0]).replace(b" \n", b"")


if __name__ == "__main__":
    pickle.dump([drawn(figure) for figure in pickle.load(sys.stdin.buffer)], sys.stdout.buffer)
