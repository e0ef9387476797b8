"""Numbers as people write them."""

import re
from contextlib import suppress
from decimal import Decimal

import numpy as np

from bench_tables.columns.cells import format_number
from bench_tables.names import normalized

EXACT_INTEGERS = 2**53  # from here on, a double skips some
SPELLING = str.maketrans({"−": "-", "’": " ", "'": " "})
_UNITS = "%$€£¥"
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_NUMBER = re.compile(
    r"\(?[-+]?[$€£¥]? ?[-+]?(\d+|\d{1,3}(,\d\d)*([., ]\d{3})+|(?=[.,]\d))([.,]\d*)?([eE][-+]?\d+)?"
    r" ?[-%$€£¥]?\)?|[-+]?inf(inity)?",
    re.IGNORECASE,
)


def is_number(text: str) -> bool:
    if _PLAIN.fullmatch(text):
        return True
    return len(text) < 400 and bool(_NUMBER.fullmatch(normalized(text).translate(SPELLING)))


def canonical(text: str) -> str:
    """One spelling for each number: 2, +2, 02, 2.000 and 2e0 all give 2. Other text stays."""
    try:
        number = float(text)
    except ValueError:
        return text
    if np.isinf(number) or "_" in text:
        return text
    return str(int(Decimal(text))) if abs(number) >= EXACT_INTEGERS else format_number(number)


def parse_number(text: str, mark: str) -> float:
    """NaN if it is none."""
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
    """The decimal marks that some number proves. 1,234 proves none."""
    found = set()
    for mark, other in (".,", ",."):
        m, o = re.escape(mark), re.escape(other)
        proof = rf"{m}(?:(?!\d{{3}}(?!\d)|\d\d{m})|(?<=\d{{4}}.)|(?<!\d.)"
        proof += rf"|(?<=0.)(?<!\d0.)|(?<={o}\d{{3}}.))"
        if re.search(proof, text):
            found.add(mark)
        elif re.search(rf"{m}\d{{3}}{m}", text):
            found.add(other)
    return found
