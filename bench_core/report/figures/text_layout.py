"""Escapes, measures and shortens the text of labels in Matplotlib figures."""

from functools import lru_cache

import matplotlib
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from bench_core.report.label_formulas import pieces


def typeset(text: str) -> str:
    """Escape dollar signs, so that Matplotlib reads only valid formulas as mathematics."""
    return "".join(
        f"${piece}$" if formula else piece.replace("$", r"\$") for piece, formula in pieces(text)
    )


def inches(text: str, points: float = 9) -> float:
    """Return the width of a line of text, plus 4% in case an SVG viewer uses a wider font."""
    return _width(text, tuple(matplotlib.rcParams["font.family"])) * points * 1.04


def fitted(text: str, room: float, points: float = 9) -> str:
    """Prepare a label for Matplotlib at a font size of `points`, shortened to fit `room` inches. A
    line that is too long is cut in the middle, because labels often differ only at the end."""
    lines = []
    for whole in text.split("\n"):
        line, kept = whole, len(whole)
        while kept > 2 and (width := inches(line, points)) > room:
            kept = max(2, min(kept - 1, int(kept * room / width)))
            line = whole[: kept - kept // 2] + "…" + whole[len(whole) - kept // 2 :]
        lines.append(typeset(line))
    return "\n".join(lines)


@lru_cache(maxsize=4096)
def _width(text: str, families: tuple[str, ...]) -> float:
    """Return the text's width in inches per point of font size."""
    formulas, font = len(pieces(text)) > 1, FontProperties(family=list(families), size=10)
    size = text_to_path.get_text_width_height_descent(
        typeset(text) if formulas else text, font, formulas
    )
    return float(size[0]) / 720
