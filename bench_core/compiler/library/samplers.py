"""Makes Numba's random samplers agree with NumPy's at extreme or invalid parameters.

Numba's samplers check no parameter, and some never return if a parameter is tiny, huge or NaN.
Every form of a draw ends in a function that draws one number, so that function is replaced. The
replacement holds for the whole process, because Numba shares these compiled functions between our
code and any other code.
"""

import inspect
from types import FunctionType
from typing import Any

import numpy as np
from numba.extending import register_jitable
from numba.np.random import distributions, generator_methods
from numba.np.random.generator_core import next_double

from bench_core.compiler.library.method_overloads import function_of

_LARGEST = np.iinfo(np.int64).max
_MOST_EVENTS = _LARGEST - 10 * _LARGEST**0.5  # NumPy's bound on the mean of a Poisson draw
_TINY_BETA = 3e-103  # below this, NumPy takes a beta draw to be 0 or 1
_HUGE_ZIPF = 1025  # from here on, NumPy takes a Zipf draw to be 1

# For each sampler: the condition under which NumPy refuses its parameters, and the requirement to
# report. The parameters are named x, y and z, in their order. A NaN that is not refused gives NaN.
_REFUSALS = {
    "beta": ("x <= 0 or y <= 0", "a > 0 and b > 0"),
    "binomial": ("not (x >= 0 and 0 <= y <= 1)", "n >= 0 and 0 <= p <= 1"),
    "chisquare": ("x <= 0", "df > 0"),
    "exponential": ("x < 0", "scale >= 0"),
    "f": ("x <= 0 or y <= 0", "dfnum > 0 and dfden > 0"),
    "gamma": ("x < 0 or y < 0", "shape >= 0 and scale >= 0"),
    "geometric": ("not 0 < x <= 1", "0 < p <= 1"),
    "laplace": ("y < 0", "scale >= 0"),
    "logistic": ("y < 0", "scale >= 0"),
    "lognormal": ("y < 0", "sigma >= 0"),
    "logseries": ("not 0 <= x < 1", "0 <= p < 1"),
    "negative_binomial": (
        "not (x > 0 and 0 < y <= 1) or (1 - y) / y * (x + 10 * np.sqrt(x)) > most",
        "n > 0, 0 < p <= 1 and a mean that fits 64 bits",
    ),
    "noncentral_chisquare": (
        "x <= 0 or y < 0 or (not x > 1 and y > most)",
        "df > 0 and nonc >= 0, which must fit 64 bits unless df > 1",
    ),
    "noncentral_f": (
        "x <= 0 or y <= 0 or z < 0 or (not x > 1 and z > most)",
        "dfnum > 0, dfden > 0 and nonc >= 0, which must fit 64 bits unless dfnum > 1",
    ),
    "normal": ("y < 0", "scale >= 0"),
    "pareto": ("x <= 0", "a > 0"),
    "poisson": ("not 0 <= x <= most", "lam >= 0, which must fit 64 bits"),
    "power": ("x <= 0", "a > 0"),
    "rayleigh": ("x < 0", "scale >= 0"),
    "standard_gamma": ("x < 0", "shape >= 0"),
    "standard_gamma_f": ("not x >= 0", "shape >= 0"),
    "standard_t": ("x <= 0", "df > 0"),
    "triangular": ("x > y or y > z or x == z", "left <= mode <= right and left < right"),
    "uniform": ("not 0 <= y < np.inf", "finite bounds with low <= high"),
    "wald": ("x <= 0 or y <= 0", "mean > 0 and scale > 0"),
    "weibull": ("x < 0", "a >= 0"),
    "zipf": ("not x > 1", "a > 1"),
}
_CHECKED = """
def checked_{name}(bits, {parameters}):
    if {refused}:
        raise ValueError("rng.{method} needs {needs}")
    return sample(bits, {parameters})
"""

_jitable = register_jitable(error_model="numpy")  # so that dividing by zero gives infinity


def _numba_sampler(name: str) -> Any:
    """Return a copy of Numba's own sampler, compiled with NumPy's rules for division by zero."""
    sampler = getattr(distributions, f"random_{name}")
    return _jitable(FunctionType(sampler.__code__, sampler.__globals__))


_numba_gamma, _numba_zipf = _numba_sampler("standard_gamma"), _numba_sampler("zipf")


@_jitable
def _standard_gamma(bits: Any, shape: float) -> Any:
    if not np.isnan(shape):
        return _numba_gamma(bits, shape)
    while True:  # uses up as many random numbers as NumPy does
        square = distributions.random_standard_normal(bits) ** 2
        if next_double(bits) < 1 - 0.0331 * square * square:
            return np.nan


@_jitable
def _beta(bits: Any, a: float, b: float) -> Any:
    if not (a <= 1 and b <= 1):
        first = _standard_gamma(bits, a)
        return first / (first + _standard_gamma(bits, b))
    if a < _TINY_BETA and b < _TINY_BETA:
        return 1.0 if (a + b) * next_double(bits) < a else 0.0
    while True:  # Jöhnk's method
        u, v = next_double(bits), next_double(bits)
        x, y = u ** (1 / a), v ** (1 / b)
        if x + y <= 1 and u + v > 0:
            break
    if x > 0 and y > 0:
        return x / (x + y)
    log_odds = np.log(u) / a - np.log(v) / b  # x or y has underflowed, so use logarithms
    return np.exp(min(log_odds, 0.0) - np.log1p(np.exp(-abs(log_odds))))


@_jitable
def _geometric(bits: Any, p: float) -> Any:
    if p >= 1 / 3:
        return distributions.random_geometric_search(bits, p)
    trials = distributions.random_geometric_inversion(bits, p)
    return _LARGEST if trials >= 2.0**63 else int(trials)


@_jitable
def _wald(bits: Any, mean: float, scale: float) -> Any:
    """Draw from the Wald distribution. Numba's formula can cancel to a negative number."""
    normal = distributions.random_standard_normal(bits)
    root = mean * (1 - 2 / (1 + np.sqrt(1 + 4 * scale / (mean * normal * normal))))
    return root if next_double(bits) <= mean / (mean + root) else mean * mean / root


@_jitable
def _zipf(bits: Any, a: float) -> Any:
    return 1 if a >= _HUGE_ZIPF else int(_numba_zipf(bits, a))


def _replace_samplers() -> None:
    """Replace each of Numba's samplers by a version that first checks its parameters."""
    own = {
        "beta": _beta,
        "geometric": _geometric,
        "standard_gamma": _standard_gamma,
        "wald": _wald,
        "zipf": _zipf,
    }
    for name, (refused, needs) in _REFUSALS.items():
        sample = own.get(name) or _numba_sampler(name)
        parameters = ", ".join("xyz"[: len(inspect.signature(sample).parameters) - 1])
        source = _CHECKED.format(
            name=name,
            method=name.replace("gamma_f", "gamma"),
            parameters=parameters,
            refused=refused,
            needs=needs,
        )
        checked = function_of(source, np=np, most=_MOST_EVENTS, sample=sample)
        setattr(generator_methods, f"random_{name}", _jitable(checked))
    distributions.random_standard_gamma = _standard_gamma  # which other samplers call


_replace_samplers()
