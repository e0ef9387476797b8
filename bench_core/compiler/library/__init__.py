"""What Numba lacks of everyday NumPy and SciPy. Each gives NumPy's numbers, draws included."""

import sys

from bench_core.compiler.library import linear_algebra, random_draws, reductions, samplers  # noqa: F401


def meet_imports() -> None:
    """SciPy takes long to import, so its functions are added only once the user has done that."""
    if "scipy.special" in sys.modules:
        from bench_core.compiler.library import scipy_special  # noqa: F401
