"""Small functions that the run loop calls, in their interpreted forms.

`native_object` gives each of them another implementation for compiled code.
"""

from typing import Any, TypeVar

import numpy as np

from bench_core.errors import ContractError

Lent = TypeVar("Lent")


class NotAnInteger(ContractError):
    """Raised by `as_integer` for a value that is not an integer. Its argument is the value or, in
    compiled code, the value's type."""


def as_integer(value: Any) -> int:
    """Return the value as an `int`, or raise `NotAnInteger`. Booleans and floats are refused."""
    if type(value) is int or isinstance(value, np.integer):
        return int(value)
    raise NotAnInteger(value)


def lent_to(borrower: object, array: Lent) -> Lent:
    """Prepare an array to be passed to a method of `borrower`, such as an agent.

    Interpreted, this returns the array unchanged. In compiled code it returns a view without a
    reference count, which is faster, or a copy if the borrower has a field that could keep the
    array.
    """
    return array


def lent_read_only(borrower: object, array: Any) -> Any:
    """Return a read-only form of an array, to be passed to a method of `borrower`, such as an
    agent.

    Interpreted, it is a copy. In compiled code it is a view, unless the borrower could keep it.
    """
    copy = array.copy()
    copy.flags.writeable = False
    return copy


def free_replaced_parts(owner: object) -> None:
    """In compiled code, free the `@compiled` objects that `owner` held and has replaced by new
    ones. Interpreted, do nothing.

    Call this only where no local variable still holds a replaced object.
    """
