"""The decorators `@compiled` and `@kernel`. Numba is not imported until compiled code runs."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeVar, overload

from bench_core.compiled_mark import MARK, Mark, mark_of

Marked = TypeVar("Marked", bound=Callable[..., Any])
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_compiling = ContextVar("compiling", default=True)


@overload
def compiled(target: Marked, /) -> Marked: ...
@overload
def compiled(*, boundscheck: bool = True) -> Callable[[Marked], Marked]: ...
def compiled(target: Any = None, /, *, boundscheck: bool = True) -> Any:
    """Mark a class or a function to be compiled with Numba when it runs in a benchmark. Use it on
    an agent, on the classes of objects that the agent holds, and on their helper functions.

    The target itself is unchanged, and is plain Python when Python calls it. `__init__` is never
    compiled. With `boundscheck=False`, a wrong index corrupts memory instead of raising.
    """

    def mark(thing: Marked) -> Marked:
        if not (inspect.isclass(thing) or inspect.isfunction(thing)):
            raise TypeError("@compiled goes directly on a class or a function")
        setattr(thing, MARK, Mark(boundscheck))
        return thing

    return mark if target is None else mark(target)


def kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Compile a function of arrays and numbers that Python calls.

    Use it for a loop in an environment or a metric that NumPy cannot vectorise. If it is placed
    above `@compiled(boundscheck=False)`, indices are not checked.
    """
    native: list[Callable[Arguments, Result]] = []

    @wraps(function if mark_of(function) else compiled(function))
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        if not _compiling.get():
            return function(*args, **kwargs)
        if not native:
            from bench_core.compiler.functions import compile_kernel

            native.append(compile_kernel(function))
        return native[0](*args, **kwargs)

    call._bench_kernel = function  # type: ignore[attr-defined]
    return call


def runs_compiled(cls: type) -> bool:
    """Whether the class is marked `@compiled` and compiling is not switched off."""
    return mark_of(cls) is not None and _compiling.get()


@contextmanager
def interpreting(on: bool = True) -> Iterator[None]:
    """Within this context, `@compiled` classes and kernels run as plain Python."""
    token = _compiling.set(not on)
    try:
        yield
    finally:
        _compiling.reset(token)
