"""Finds the `$...$` formulas in a label. A formula that might not typeset is kept as text."""

import re
import warnings
from functools import cache

# Pandoc's rule, which keeps prices as text: no space just inside either dollar sign, and no digit
# after the closing one.
_FORMULA = re.compile(r"(?<!\\)\$(?=\S)([^$%#&~\"]{1,100}?)(?<=[^\s\\])\$(?!\d)")
# The commands that both Matplotlib and LaTeX (with amsmath and amssymb) support.
_GREEK = (
    "alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa lambda mu nu xi "
    "pi rho sigma tau upsilon phi varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma "
    "Upsilon Phi Psi Omega"
)
_OTHERS = (
    "hat bar tilde vec dot widehat widetilde overline sqrt frac mathrm mathbf mathit mathcal "
    "mathbb mathsf mathtt text log ln exp min max sum prod times cdot pm leq geq neq approx sim "
    "propto in to rightarrow leftarrow infty ell star ast prime dagger partial nabla ldots cdots "
    "langle rangle lfloor rfloor lceil rceil top circ , ; { } |"
)
_COMMANDS = frozenset(f"{_GREEK} {_OTHERS}".split())


def pieces(text: str) -> list[tuple[str, bool]]:
    """Split text into pairs of (piece, whether it is a formula). Formulas lose their dollars."""
    found, start = [], 0
    for match in _FORMULA.finditer(text):
        if _is_valid(match[1]):
            found += [(text[start : match.start()], False), (match[1], True)]
            start = match.end()
    return [*found, (text[start:], False)]


@cache
def _is_valid(formula: str) -> bool:
    commands = re.findall(r"\\([a-zA-Z]+|.)", formula)
    # Empty or doubled subscripts and superscripts, which Matplotlib accepts and LaTeX rejects.
    latex_errors = re.search(
        r"[_^]\s*([_^}]|$)|\^\^|([_^])(\w|\\\w+|\{[^{}]*\})\s*\2|\^.*'", formula
    )
    if latex_errors or not formula.isascii() or not _COMMANDS.issuperset(commands):
        return False
    from matplotlib.mathtext import MathTextParser

    try:
        with warnings.catch_warnings(action="ignore"):
            MathTextParser("path").parse(f"${formula}$")
    except (ValueError, RecursionError):
        return False
    return True
