"""Adds everyday NumPy and SciPy functions that Numba lacks, with NumPy's results and draws."""

import sys

from bench_core.compiler.library import linear_algebra, random_draws, reductions, samplers  # noqa: F401


def add_imported_libraries() -> None:
    """Add SciPy's functions if the user has imported SciPy, which is slow to import."""
    if "scipy.special" in sys.modules:
        from bench_core.compiler.library import scipy_special  # noqa: F401
