"""Draws at extreme parameters are NumPy's, and stop the run where NumPy raises."""

import itertools
import runpy

import numpy as np
import pytest

from bench_core.compiler.decorators import kernel
from support import rng, write

EXTREMES = (-1.0, 0.0, 1e-300, 1e-15, 1e-3, 0.5, 1.0, 3.0, 2e3, 1e15, 1e300, np.inf, np.nan)
LAWS = (
    *(f"{law}(x)" for law in ("chisquare", "exponential", "geometric", "logseries", "pareto")),
    *(f"{law}(x)" for law in ("poisson", "power", "rayleigh", "standard_gamma", "standard_t")),
    *(f"{law}(x)" for law in ("weibull", "zipf")),
    *(f"{law}(x, y)" for law in ("beta", "f", "gamma", "laplace", "logistic", "lognormal")),
    *(f"{law}(x, y)" for law in ("negative_binomial", "normal", "uniform", "wald")),
    "noncentral_chisquare(x, y if y < 1e9 or x > 1 else 1.0)",
    "noncentral_f(x, 2.0, y if y < 1e9 or x > 1 else 1.0)",
    "triangular(0.0, x, y)",
    "binomial(int(x) if abs(x) < 1e18 else 7, y)",
    "beta(x, y, 2)[1]",
    "beta(np.full(2, x), y)[1]",
)
SOURCE = """
import numpy as np
from bench_core import compiled

@compiled
def draw(rng, law, x, y):
{}
    return 0.0
"""


def outcome(draw, seed, *arguments):
    """The draw and the generator's next number, or None for refused parameters."""
    generator = rng(seed)
    try:
        return draw(generator, *arguments), generator.random()
    except (ValueError, OverflowError):
        return None


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_every_law_at_every_pair_of_extreme_parameters():
    lines = [f"    if law == {n}: return float(rng.{law})" for n, law in enumerate(LAWS)]
    write("laws.py", SOURCE.format("\n".join(lines)))
    slow = runpy.run_path("laws.py")["draw"]
    fast, wrong = kernel(slow), []
    for seed, case in enumerate(itertools.product(range(len(LAWS)), EXTREMES, EXTREMES)):
        found, right = outcome(fast, seed, *case), outcome(slow, seed, *case)
        if found and right:
            alike = np.allclose(found, right, rtol=1e-9, atol=0, equal_nan=True)
        else:
            alike = found == right
        if not alike:
            wrong.append(f"{LAWS[case[0]]} at {case[1:]}: {found}, where NumPy has {right}")
    assert not wrong, "\n".join(wrong)
