"""Adds the `Generator` methods that Numba lacks, such as `choice` and draws with array parameters.

Each uses the same random numbers as NumPy, in the same order.
"""

from typing import Any

import numpy as np
from numba.core import errors, types
from numba.extending import overload

from bench_core.compiler.error_messages import NO_REPLACEMENT, advice
from bench_core.compiler.library.method_overloads import boxed_method, function_of, is_absent

# The distributions that may take arrays, with NumPy's names for their parameters.
_DISTRIBUTIONS = {
    "beta": "a, b",
    "binomial": "n, p",
    "chisquare": "df",
    "exponential": "scale=1.0",
    "gamma": "shape, scale=1.0",
    "laplace": "loc=0.0, scale=1.0",
    "lognormal": "mean=0.0, sigma=1.0",
    "normal": "loc=0.0, scale=1.0",
    "poisson": "lam=1.0",
    "standard_gamma": "shape",
    "standard_t": "df",
    "uniform": "low=0.0, high=1.0",
}
# The source of a draw with array parameters, which makes one scalar draw for each entry.
_EACH = """
def draw(own, {parameters}, size=None):
    out = np.empty(whole_shape(size, {names},), kind)
    flat, {names}, = out.reshape(out.size), {spread},
    for i in range(flat.size):
        flat[i] = own.value.{law}({items})
    return out
def choose(own, {parameters}, size=None):
    return draw
"""


def _is_generator(receiver: Any, given: list[Any], keywords: set[str]) -> bool:
    return isinstance(receiver, types.NumPyRandomGeneratorType)


def _with_arrays(receiver: Any, given: list[Any], keywords: set[str]) -> bool:
    arrays = any(isinstance(kind, types.Array | types.List) for kind in given)
    return arrays and _is_generator(receiver, given, keywords)


def _with_one_bound(receiver: Any, given: list[Any], keywords: set[str]) -> bool:
    one = len(given) - len(keywords) == 1 and keywords <= {"size"}
    return one and _is_generator(receiver, given, keywords)


def whole_shape(size: Any, *parameters: Any) -> Any:
    """In compiled code, return `size`, or if that is None the parameters' broadcast shape."""


@overload(whole_shape)
def _whole_shape(size, *parameters):  # type: ignore[no-untyped-def]
    if not is_absent(size):
        return lambda size, *parameters: size
    shapes = ", ".join(f"np.shape(parameters[{i}])" for i in range(len(parameters)))
    return function_of(f"def shape(size, *parameters): return np.broadcast_shapes({shapes})", np=np)


def spread(values: Any, out: Any) -> Any:
    """In compiled code, broadcast `values` to the shape of `out`, and flatten the result."""


@overload(spread)
def _spread(values, out):  # type: ignore[no-untyped-def]
    if isinstance(values, types.Number):
        return lambda values, out: np.full(out.size, values)
    return lambda values, out: np.broadcast_to(np.asarray(values), out.shape).flatten()


for _distribution, _parameters in _DISTRIBUTIONS.items():
    _names = [each.partition("=")[0] for each in _parameters.split(", ")]
    _source = _EACH.format(
        law=_distribution,
        parameters=_parameters,
        names=", ".join(_names),
        spread=", ".join(f"spread({name}, out)" for name in _names),
        items=", ".join(f"{name}[i]" for name in _names),
    )
    _kind = np.int64 if _distribution in ("binomial", "poisson") else np.float64
    _scope = {"np": np, "kind": _kind, "whole_shape": whole_shape, "spread": spread}
    boxed_method(_distribution, _with_arrays, function_of(_source, **_scope))


def _integers(own, low, size=None):  # type: ignore[no-untyped-def]
    return lambda own, low, size=None: own.value.integers(0, low, size)


def _choice(own, a, size=None, replace=True, p=None):  # type: ignore[no-untyped-def]
    if not (replace is True or getattr(replace, "literal_value", is_absent(replace))):
        raise errors.TypingError(advice(NO_REPLACEMENT))
    counted = isinstance(a, types.Integer)
    if isinstance(a, types.RangeType):
        raise errors.TypingError(advice("write rng.choice(n) or rng.choice(np.arange(...))"))
    indices = "own.value.integers(0, count, size)"
    if not is_absent(p):
        indices = "np.searchsorted(cumulative(p, count), own.value.random(size), side='right')"
    if counted:
        chosen = indices
    elif is_absent(size):
        chosen = f"a[{indices}]"
    else:
        chosen = f"np.asarray(a)[{indices}]"
    return function_of(
        "def choice(own, a, size=None, replace=True, p=None):\n"
        f"    count = {'a' if counted else 'len(a)'}\n"
        f"    return {chosen}",
        np=np,
        cumulative=cumulative,
    )


def cumulative(p: Any, count: int) -> Any:
    """In compiled code, check `count` probabilities, and return their cumulative sums."""


@overload(cumulative)
def _cumulative(p, count):  # type: ignore[no-untyped-def]
    def checked(p, count):  # type: ignore[no-untyped-def]
        sums, total, valid = np.empty(len(p)), 0.0, len(p) == count
        for i in range(len(p)):
            total, valid = total + p[i], valid and p[i] >= 0
            sums[i] = total
        if not (valid and abs(total - 1) <= 2.0**-26):  # NumPy's tolerance
            raise ValueError("p must have a chance for each item, and they must sum to 1")
        for i in range(len(p)):
            sums[i] /= total
        return sums

    return checked


def _multivariate_normal(own, mean, cov, method="svd"):  # type: ignore[no-untyped-def]
    factorisation = getattr(method, "literal_value", getattr(method, "value", method))
    if factorisation == "cholesky":
        return lambda own, mean, cov, method="svd": (
            mean + np.linalg.cholesky(cov) @ own.value.standard_normal(len(mean))
        )
    # Where singular values are equal, the factor depends on the build of LAPACK.
    raise errors.TypingError(
        advice('add method="cholesky": the default factor of cov differs between libraries')
    )


boxed_method("integers", _with_one_bound, _integers)
boxed_method("choice", _is_generator, _choice)
boxed_method("multivariate_normal", _is_generator, _multivariate_normal)
