"""Undoes a run's changes to global state, so that no result depends on the runs before it.

The changes are undone in place. Starting a new process or importing the code again would not do for
a class that is defined in a notebook or a script, which exists only in this process.
"""

import dis
import functools
import os
import random
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from itertools import pairwise
from types import CodeType
from typing import Any, Self

import numpy as np

from bench_core.components.snapshot import Snapshot
from bench_core.errors import ContractError
from bench_core.fingerprint.libraries import is_source

_MEMOISED = type(functools.cache(len))
_MOST_MEMOISED = 10_000  # objects. Comparing more would cost more than computing them again


class Isolation:
    """Watches classes, modules and process settings, and restores them after each run.

    `lasting` gives a context manager that is entered while a memoised function computes, because
    later runs depend on what it reads. With `keep_logs`, a variable that runs only write to is not
    restored, so that the user can read it afterwards.
    """

    def __init__(
        self,
        *,
        keep_logs: bool = False,
        lasting: Callable[[], AbstractContextManager[object]] = nullcontext,
    ) -> None:
        self._restored: dict[str, None] = {}
        self.spoiled = False  # a change could not be undone, so this process must be replaced
        self._keep_logs, self._lasting = keep_logs, lasting
        self._snapshot, self._caches = Snapshot(self._replace_cache), dict[int, _WatchedCache]()
        self._process = _process_state()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._snapshot.close()

    def cover(self, things: Iterable[Any]) -> None:
        """Save the present state of the classes or modules in `things`, so that `restore` can
        return to it. Call this between runs."""
        known = len(self._snapshot)
        for thing in things:
            self._snapshot.add(thing, thing.__name__)
        if len(self._snapshot) > known:
            self._process = _process_state()  # importing the new code may have changed it

    def restore(self) -> bool:
        """Undo all changes to the watched classes, modules and process settings, and return whether
        there were any.

        Raises `ContractError` for a change that cannot be undone.
        """
        process_changed = _process_state() != self._process
        if process_changed:
            _set_process_state(*self._process)
        with warnings.catch_warnings(action="ignore"):
            changes = self._snapshot.changes()
            if changes and self._keep_logs:
                read = {name for code in self._snapshot.code for name in _names_read(code)}
                # A name with a space is a default argument's, which is never a log.
                changes = [c for c in changes if " " in c.name or c.name.split(".")[-1] in read]
            for change in changes:
                if change.undo:
                    change.undo()
                    self._restored[change.name] = None
            spoiled = [
                memo.clear_if_changed(forget=bool(changes)) for memo in self._caches.values()
            ]
        for change in changes:
            if not change.undo:
                self.spoiled = True
                raise ContractError(
                    f"{change.name} carries state between runs, and cannot be put back. "
                    "Create it in __init__"
                )
        return process_changed or bool(changes) or any(spoiled)

    def take_restored(self) -> tuple[str, ...]:
        """Return the names of the variables that were restored since the last call."""
        names, self._restored = tuple(self._restored), {}
        return names

    def _replace_cache(self, value: Any) -> Any:
        """Return a watched stand-in for a user's `functools.cache`, or else the value."""
        if not isinstance(value, _MEMOISED) or not is_source(value.__module__):
            return value
        if id(value) not in self._caches:
            memo = _WatchedCache(value, self._lasting)
            self._caches |= {id(value): memo, id(memo.function): memo}
        return self._caches[id(value)].function


class _WatchedCache:
    """A stand-in for a `functools.cache`, which is cleared if a run changes a cached result."""

    def __init__(
        self, original: Any, lasting: Callable[[], AbstractContextManager[object]]
    ) -> None:
        self._original, self._calls = original, original.cache_info()
        self._results, self._spoiled = Snapshot(), False

        @functools.wraps(original.__wrapped__)
        def compute(*args: Any, **kwargs: Any) -> Any:
            if self._spoiled:
                return original.__wrapped__(*args, **kwargs)
            before = global_states()
            with lasting():
                result = original.__wrapped__(*args, **kwargs)
            self._results.add(result, "")
            self._spoiled |= global_states() != before or len(self._results) > _MOST_MEMOISED
            return result

        self.function = functools.lru_cache(**original.cache_parameters())(compute)
        self.function.__wrapped__ = original.__wrapped__  # so that fingerprints stay as they are

    def clear_if_changed(self, *, forget: bool) -> bool:
        """Clear the memoised results if a run has modified one of them, or if `forget` is set.
        Return whether one was modified."""
        spoiled = self._spoiled or bool(self._results.changes())
        if spoiled or forget:
            self.function.cache_clear()
            self._results, self._spoiled = Snapshot(), False
        if self._original.cache_info() != self._calls:  # some code still calls the original
            self._original.cache_clear()
            self._calls, spoiled = self._original.cache_info(), True
        return spoiled


def _names_read(code: CodeType) -> Iterator[str]:
    """Yield the names that code reads.

    A list that is loaded only to append to it does not count. Every string constant counts, since
    it may be passed to `getattr`.
    """
    for this, following in pairwise(dis.get_instructions(code)):
        if isinstance(this.argval, CodeType):
            yield from _names_read(this.argval)
        elif this.opname.startswith("LOAD"):
            only_written = following.argval in ("append", "extend", "add")
            if isinstance(this.argval, str) and not only_written:
                yield this.argval


def _process_state() -> tuple[Any, ...]:
    variables = dict(os.environ._data)  # type: ignore[attr-defined]  # undecoded, for speed
    return variables, os.getcwd(), np.geterr(), sys.getrecursionlimit()  # noqa: PTH109


def _set_process_state(variables: Any, folder: str, errors: Any, depth: int) -> None:
    wanted = {os.fsdecode(key): os.fsdecode(value) for key, value in variables.items()}
    for key in os.environ.keys() - wanted.keys():
        del os.environ[key]
    os.environ.update(wanted)
    os.chdir(folder)
    np.seterr(**errors)
    sys.setrecursionlimit(depth)


def global_states() -> dict[str, object]:
    """Return the states of the global random generators, which change with every draw."""
    _, key, *place = np.random.get_state()  # noqa: NPY002
    return {"random": random.getstate(), "np.random": (np.asarray(key).tobytes(), *place)}
