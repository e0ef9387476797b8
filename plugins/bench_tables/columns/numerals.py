"""Parses numbers with either decimal mark, thousands separators, currency signs or a % sign."""

import re
from contextlib import suppress
from decimal import Decimal

import numpy as np

from bench_tables.column_lookup import normalized
from bench_tables.columns.cells import format_number

EXACT_INTEGERS = 2**53  # a double cannot hold every whole number beyond this
SPELLING = str.maketrans({"−": "-", "’": " ", "'": " "})
_UNITS = "%$€£¥"
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_NUMBER = re.compile(
    r"\(?[-+]?[$€£¥]? ?[-+]?(\d+|\d{1,3}(,\d\d)*([., ]\d{3})+|(?=[.,]\d))([.,]\d*)?([eE][-+]?\d+)?"
    r" ?[-%$€£¥]?\)?|[-+]?inf(inity)?",
    re.IGNORECASE,
)


def is_number(text: str) -> bool:
    """Say whether the text is a number under either decimal mark."""
    if _PLAIN.fullmatch(text):
        return True
    return len(text) < 400 and bool(_NUMBER.fullmatch(normalized(text).translate(SPELLING)))


def canonical(text: str) -> str:
    """Return a number's standard spelling, so that +2, 02 and 2e0 all give 2. Other text is
    returned unchanged.
    """
    try:
        number = float(text)
    except ValueError:
        return text
    if np.isinf(number) or "_" in text:
        return text
    return str(int(Decimal(text))) if abs(number) >= EXACT_INTEGERS else format_number(number)


def parse_number(text: str, mark: str) -> float:
    """Return the number under this decimal mark, or NaN if the text is not one."""
    text, thousands = normalized(text).translate(SPELLING), "." if mark == "," else ","
    stray = thousands in text and re.search(rf"\{thousands}(?!\d{{3}}(?!\d)|\d\d,\d)", text)
    if stray or not is_number(text):
        return np.nan
    sign = -1 if text.startswith("(") or text.endswith("-") else 1
    digits = re.sub(rf"[ (){_UNITS}{thousands}]|-$", "", text).replace(",", ".")
    with suppress(ValueError):
        return sign * float(digits)
    return np.nan


def decimal_marks_in(text: str) -> set[str]:
    """Return the decimal marks that the text's numbers show beyond doubt.

    For example, 1,5 shows a comma, but 1,234 is ambiguous.
    """
    found = set()
    for mark, other in (".,", ",."):
        m, o = re.escape(mark), re.escape(other)
        # The mark is decimal unless a group of thousands follows it. It is decimal even then if it
        # follows four digits, no digit, a lone 0, or a group that the other mark begins.
        proof = rf"{m}(?:(?!\d{{3}}(?!\d)|\d\d{m})|(?<=\d{{4}}.)|(?<!\d.)"
        proof += rf"|(?<=0.)(?<!\d0.)|(?<={o}\d{{3}}.))"
        if re.search(proof, text):
            found.add(mark)
        elif re.search(rf"{m}\d{{3}}{m}", text):
            found.add(other)
    return found
