"""Small functions that the run loop calls, in their interpreted forms.

`native_object` gives each of them another implementation for compiled code.
"""

from typing import Any, TypeVar

import numpy as np

from bench_core.errors import ContractError

Lent = TypeVar("Lent")


class NotAnInteger(ContractError):
    """A value is not an integer. The argument is the value, or its type if it is compiled."""


def as_integer(value: Any) -> int:
    """Return the value as an `int`, or raise `NotAnInteger`. Booleans and floats are refused."""
    if type(value) is int or isinstance(value, np.integer):
        return int(value)
    raise NotAnInteger(value)


def lent_to(borrower: object, array: Lent) -> Lent:
    """Return the array unchanged.

    In compiled code the result is a view without a reference count, which is faster. It is a copy
    if the borrower has a field that could keep it.
    """
    return array


def lent_read_only(borrower: object, array: Any) -> Any:
    """Return a read-only copy. In compiled code it is a view, unless the borrower could keep it."""
    copy = array.copy()
    copy.flags.writeable = False
    return copy


def free_replaced_parts(owner: object) -> None:
    """In compiled code, free the parts that `owner` has replaced. Interpreted, do nothing.

    Call this only where no local variable still holds such a part.
    """
