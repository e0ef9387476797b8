"""Which parts of a label are mathematics. Anything doubtful stays text."""

import re
import warnings
from functools import cache

# As in Pandoc: no space inside either dollar, and no digit after the last. So prices stay prices.
_FORMULA = re.compile(r"(?<!\\)\$(?=\S)([^$%#&~\"]{1,100}?)(?<=[^\s\\])\$(?!\d)")
# What Matplotlib and LaTeX with amsmath and amssymb both know.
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
    """In order, each with whether it is a formula. A formula comes without its dollars."""
    found, start = [], 0
    for match in _FORMULA.finditer(text) if "$" in text else ():
        if _is_sound(match[1]):
            found += [(text[start : match.start()], False), (match[1], True)]
            start = match.end()
    return [*found, (text[start:], False)]


@cache
def _is_sound(formula: str) -> bool:
    commands = re.findall(r"\\([a-zA-Z]+|.)", formula)
    # Matplotlib lets these pass, and LaTeX does not.
    slips = re.search(r"[_^]\s*([_^}]|$)|\^\^|([_^])(\w|\\\w+|\{[^{}]*\})\s*\2|\^.*'", formula)
    if slips or not formula.isascii() or not _COMMANDS.issuperset(commands):
        return False
    from matplotlib.mathtext import MathTextParser

    try:
        with warnings.catch_warnings(action="ignore"):
            MathTextParser("path").parse(f"${formula}$")
    except (ValueError, RecursionError):
        return False
    return True
