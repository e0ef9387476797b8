"""The mark that `@compiled` and `@kernel` put on a class or a function, and how to read it."""

import inspect
from dataclasses import dataclass
from typing import Any

MARK = "_bench_compiled"


@dataclass(frozen=True)
class Mark:
    boundscheck: bool


def mark_of(thing: object) -> Mark | None:
    """Return the mark that `@compiled` or `@kernel` put on a class or a function, or None if it has
    neither decorator.

    A subclass does not inherit the mark, because its own methods may not compile.
    """
    if inspect.isclass(thing) or inspect.isfunction(thing):
        return vars(thing).get(MARK)
    return None


def unwrap_kernel(function: Any) -> Any:
    """Return the function inside a `@kernel` wrapper. Any other function is returned as it is."""
    return vars(function).get("_bench_kernel", function)
