"""The library names that cached code may use, because they read no hidden inputs."""

import sys
from types import ModuleType

from bench_core.fingerprint.libraries import is_bundled

# Each name covers all the names below it. If both lists match a name, the longer match decides.
_ALLOWED = """
    __future__ abc array bisect cmath collections contextlib copy dataclasses decimal enum fractions
    functools hashlib heapq itertools json math numbers operator random re statistics string struct
    textwrap types typing warnings zlib logging.getLogger sys.float_info sys.maxsize sys.stderr
    sys.stdout time.sleep annotated_types typing_extensions bench_core numba numpy
    numpy.lib.stride_tricks scipy.integrate scipy.interpolate scipy.linalg scipy.optimize
    scipy.signal scipy.spatial scipy.special scipy.stats gymnasium.ActionWrapper gymnasium.Env
    gymnasium.ObservationWrapper gymnasium.RewardWrapper gymnasium.Wrapper gymnasium.register
    gymnasium.envs.registration.WrapperSpec gymnasium.envs.registration.register gymnasium.spaces
    pandas.DataFrame pandas.Series pandas.concat sklearn.cluster sklearn.ensemble sklearn.tree
    sklearn.gaussian_process sklearn.linear_model sklearn.naive_bayes sklearn.neighbors
    sklearn.preprocessing
"""
_EXCEPTED = """
    bench_core.Policy bench_core.checks bench_core.load bench_core.run
    contextlib.chdir random.SystemRandom
    numba.config numba.core numba.get_num_threads numba.objmode numba.types.ExternalFunction
    numpy.DataSource numpy.core numpy.ctypeslib numpy.datetime64 numpy.distutils numpy.f2py
    numpy.fromfile numpy.fromregex numpy.genfromtxt numpy.lib numpy.load numpy.loadtxt
    numpy.matlib numpy.memmap numpy.rec numpy.testing numpy.random.bit_generator numpy.random.mtrand
    numpy.ma.mrecords scipy.stats.qmc
"""
_VERDICTS = dict.fromkeys(_ALLOWED.split(), True) | dict.fromkeys(_EXCEPTED.split(), False)

# These generators take entropy from the operating system unless they are given a seed.
_GENERATORS = "default_rng seed RandomState SeedSequence MT19937 PCG64 PCG64DXSM Philox SFC64"
NEED_A_SEED = {"random.Random", "random.seed", *(f"numpy.random.{n}" for n in _GENERATORS.split())}

# All other built-in names are allowed.
UNSAFE_BUILTINS = {"open", "eval", "exec", "compile", "globals", "locals", "breakpoint"}

# Other special names, such as `__file__` and `__globals__`, lead outside the code.
_SPECIAL = "main name qualname class dict slots all call post_init version"
_SPECIAL_NAMES = {f"__{name}__" for name in _SPECIAL.split()} | {*dir(float), *dir(list)}


def is_allowed(dotted: str) -> bool:
    """Whether a library's dotted name, such as `numpy.linalg.solve`, is allowed.

    A module that has forbidden members is not allowed as a whole, because code that holds the
    module could take any of them.
    """
    parts = dotted.split(".")
    if any(name.startswith(f"{dotted}.") for name in _EXCEPTED.split()) or not _is_listed(parts):
        return False
    thing = sys.modules.get(parts[0])
    for part in parts[1:]:  # a library also holds the modules that it imports, as `random._os`
        thing = vars(thing).get(part) if isinstance(thing, ModuleType) else None
        if isinstance(thing, ModuleType) and thing.__name__.split(".")[0] != parts[0]:
            return _is_listed(thing.__name__.split("."))
    return not any(part.startswith("_") and not part.startswith("__") for part in parts)


def is_unsafe_special(name: str) -> bool:
    """Whether this is a special name, such as `__file__`, that leads outside the code."""
    is_special = name.isidentifier() and name.startswith("__") and name.endswith("__")
    return is_special and (name not in _SPECIAL_NAMES or name == "__doc__")


def _is_listed(parts: list[str]) -> bool:
    for length in range(len(parts), 0, -1):
        if (verdict := _VERDICTS.get(".".join(parts[:length]))) is not None:
            return verdict
    return is_bundled(parts[0])
