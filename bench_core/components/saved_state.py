"""Saves the state of one mutable object, detects a change to it, and restores it in place.

There is a class for each kind of object. `snapshot` finds the objects. Restoring in place keeps
every other reference to an object valid.
"""

import gc
import io
import pickle
from collections.abc import Callable, Container, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain
from operator import is_
from types import (
    FunctionType,
    ModuleType,
)
from typing import Any

import numpy as np

from bench_core.fingerprint.digests import GLOBAL_GENERATORS

MISSING = object()
IMMUTABLE = (type(None), bool, int, float, complex, str, bytes, range, np.generic, np.dtype)


@dataclass(frozen=True)
class Change:
    """A change that a run made to a saved object. `undo` reverses it, and is None if that is
    impossible."""

    name: str  # the variable through which the changed object is reached
    undo: Callable[[], object] | None


def same_objects(first: list[Any], second: list[Any]) -> bool:
    """Whether two lists hold the very same objects in the same order."""
    return len(first) == len(second) and all(map(is_, first, second))


def is_python_internal(key: str, value: object) -> bool:
    """Whether Python itself maintains this variable, as it does `__warningregistry__`."""
    special = key.startswith("__") and key.endswith("__") and not callable(value)
    return special or key == "_abc_impl"


class SavedVariables:
    """The saved variables of a module, a class, a function or an instance."""

    def __init__(self, prefix: str, owner: object, live: Any) -> None:
        self._prefix, self._owner, self.live, self.saved = prefix, owner, live, dict(live)
        self.views = (live.keys(), live.values())

    def changes(self) -> list[Change]:
        now, found = dict(self.live), []
        for key in self.saved | now:
            old, new = self.saved.get(key, MISSING), now.get(key, MISSING)
            if old is not new and not is_python_internal(key, new):
                found.append(Change(self._prefix + key, partial(self.put, key, old)))
        return found

    def put(self, key: str, value: object) -> None:
        if isinstance(self._owner, type):
            Slot(self._owner, key).put(value)
        elif value is MISSING:
            del self.live[key]
        else:
            self.live[key] = value


@dataclass(frozen=True)
class Slot:
    """Presents one attribute as a container of one item, so that `__slots__` attributes and closure
    cells can be saved and restored like a list."""

    owner: object
    attribute: str

    def __iter__(self) -> Iterator[object]:
        try:
            yield getattr(self.owner, self.attribute)
        except (AttributeError, ValueError):  # an empty closure cell raises ValueError
            yield MISSING

    def put(self, value: object) -> None:
        if value is MISSING:
            delattr(self.owner, self.attribute)
        else:
            setattr(self.owner, self.attribute, value)


class SavedItems:
    """The saved items of a dict, a list, a set, a deque or a `Slot`."""

    def __init__(self, name: str, live: Any) -> None:
        self._name, self.live = name, live
        self.views = (live.keys(), live.values()) if isinstance(live, dict) else (live,)
        self.held = list(chain(*self.views))

    def changes(self) -> list[Change]:
        now = list(chain(*self.views))
        if isinstance(self.live, set):  # a restored set may have another order
            return [] if self.live == set(self.held) else [Change(self._name, self._undo)]
        return [] if same_objects(now, self.held) else [Change(self._name, self._undo)]

    def _undo(self) -> None:
        live, held = self.live, self.held
        if isinstance(live, Slot):
            return live.put(held[0])
        live.clear()
        if isinstance(live, dict):
            for key, value in zip(held, held[len(held) // 2 :]):
                live[key] = value
        elif isinstance(live, set):
            live.update(held)
        else:
            live.extend(held)


class SavedBuffer:
    """The saved bytes of a NumPy array, a `bytearray` or an `array.array`."""

    def __init__(self, name: str, live: Any) -> None:
        self.name, self._live = name, live
        self._saved = live.copy() if isinstance(live, np.ndarray) else live[:]
        self._bytes = self._content()

    @staticmethod
    def can_change(live: Any) -> bool:
        return not isinstance(live, np.ndarray) or live.flags.writeable

    def _content(self) -> bytes:
        return bytes(self._live) if isinstance(self._live, bytearray) else self._live.tobytes()

    def changed(self) -> bool:
        return self._content() != self._bytes

    def undo(self) -> None:
        self._live[... if isinstance(self._live, np.ndarray) else slice(None)] = self._saved


class SavedPickle:
    """The saved state of a library's object, such as a random generator.

    The state is the object's pickle. For an iterator, a file or an object that cannot be pickled,
    it is a description, which shows a change but cannot undo it.
    """

    def __init__(self, name: str, live: Any) -> None:
        self.name, self._live, self._kept = name, live, dict[int, object]()
        self.saved = self._value()
        can_undo = isinstance(self.saved, bytes) and _state_of(live)
        self.undo = self._undo if can_undo else None

    def changed(self) -> bool:
        before = self.saved
        if not self.undo:  # keep the new value, so that later runs are not blamed for the change
            self.saved = self._value()
        return self._value() != before

    def _value(self) -> bytes | str:
        live = self._live
        with suppress(Exception):
            if not isinstance(live, Iterator):
                pickler = pickle.Pickler(buffer := io.BytesIO())
                pickler.persistent_id = self._by_identity  # type: ignore[method-assign]
                pickler.dump(live)
                return buffer.getvalue()
        with suppress(Exception):
            if isinstance(live, io.IOBase):
                return "" if live.writable() else str(live.tell())
            if isinstance(live, Iterator):
                parts = [p for p in gc.get_referents(live) if isinstance(p, IMMUTABLE)]
                at = getattr(getattr(live, "gi_frame", None), "f_lasti", None)
                with suppress(Exception):  # most iterators show their position only here
                    at = live.__reduce__()[1:] if at is None else at
                return repr((live, parts, at))
            if isinstance(live, Container):
                return repr(live)
        return ""  # a lock or a connection has no value that can be compared

    def _by_identity(self, part: object) -> int | None:
        """Tell pickle to refer to code and the global generators, and not to copy them."""
        if isinstance(part, type | FunctionType | ModuleType) or any(
            part is each for each in GLOBAL_GENERATORS
        ):
            self._kept[id(part)] = part
            return id(part)
        return None

    def _undo(self) -> None:
        assert isinstance(self.saved, bytes)
        unpickler = pickle.Unpickler(io.BytesIO(self.saved))
        unpickler.persistent_load = self._kept.__getitem__  # type: ignore[method-assign]
        earlier = unpickler.load()
        if hasattr(self._live, "__setstate__"):
            self._live.__setstate__(_state_of(earlier))
        else:
            self._live.__dict__ = vars(earlier)
        self.saved = self._value()  # an equal object may pickle otherwise


def _state_of(thing: Any) -> Any:
    """Return the state that pickle would restore into the object, or None if there is none."""
    with suppress(Exception):
        recipe = thing.__reduce_ex__(pickle.DEFAULT_PROTOCOL)
        if isinstance(recipe, tuple) and (hasattr(thing, "__setstate__") or vars(thing)):
            return recipe[2]
    return None
