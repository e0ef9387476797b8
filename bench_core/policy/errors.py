"""The error that a policy raises for a bad argument."""

from bench_core.errors import InputError


class BadArgument(InputError, ValueError):
    """A mistake in a call. It is also a `ValueError`, which is what Python programs expect."""
