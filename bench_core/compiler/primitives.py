"""Functions that the compiler replaces with its own forms. These are the interpreted ones."""

from typing import Any, TypeVar

import numpy as np

from bench_core.errors import ContractError

Lent = TypeVar("Lent")


class NotAnInteger(ContractError):
    """Holds the value; or if it is raised while compiling, the value's type."""


def as_integer(value: Any) -> int:
    if type(value) is int or isinstance(value, np.integer):
        return int(value)
    raise NotAnInteger(value)


def lent_to(borrower: object, array: Lent) -> Lent:
    """When compiled, a view that is not reference-counted, or a copy if it could be kept."""
    return array


def lent_read_only(borrower: object, array: Any) -> Any:
    """A read-only copy. When compiled, it is a view unless the borrower could keep it."""
    copy = array.copy()
    copy.flags.writeable = False
    return copy


def free_replaced_parts(owner: object) -> None:
    """When compiled, frees the parts that have been replaced. No variable may still hold one."""
