"""Saves all the mutable state that some classes and modules can reach, to find changes later."""

import array
import gc
import random
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cached_property, partial
from importlib.util import resolve_name
from itertools import chain
from types import (
    BuiltinMethodType,
    CodeType,
    FunctionType,
    MappingProxyType,
    MemberDescriptorType,
    MethodType,
    MethodWrapperType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any

import numpy as np

from bench_core.components.saved_state import (
    IMMUTABLE,
    MISSING,
    Change,
    SavedBuffer,
    SavedItems,
    SavedPickle,
    SavedVariables,
    Slot,
    is_python_internal,
    same_objects,
)
from bench_core.fingerprint.bytecode import references
from bench_core.fingerprint.digests import GLOBAL_GENERATORS
from bench_core.fingerprint.libraries import is_source

# These types cannot change, but the objects that they hold can.
_WRAPPERS = (
    *(tuple, frozenset, MappingProxyType, partial, property, cached_property),
    *(staticmethod, classmethod, MethodType, BuiltinMethodType, MethodWrapperType),
)


class Snapshot:
    """Walks from classes and modules to every object that they hold, and saves each one's state.

    Users' and plugins' code is searched, and libraries' code is not. `replace` may return a
    stand-in for the value of any variable. The stand-in stays in place until `close`.
    """

    def __init__(self, replace: Callable[[Any], Any] = lambda value: value) -> None:
        self.code: list[CodeType] = []  # of every function reached
        self._replace, self._replaced = replace, list[tuple[Any, Any, Any, Any]]()
        self._seen: dict[int, object] = {id(each): each for each in GLOBAL_GENERATORS}
        self._holders: list[SavedVariables | SavedItems] = []
        self._values: list[SavedBuffer | SavedPickle] = []
        # Live views of all holders, and the objects that they showed when they were saved.
        self._views: list[Iterable[Any]] = []
        self._held: list[Any] = []

    def __len__(self) -> int:
        return len(self._seen)

    def add(self, thing: object, name: str) -> None:
        """Save `thing` and everything that it can reach. `name` is what messages call it."""
        pending, known = deque([(thing, name)]), len(self._holders)
        while pending:
            thing, name = pending.popleft()
            if type(thing) not in IMMUTABLE and id(thing) not in self._seen:
                self._seen[id(thing)] = thing
                pending += self._save(thing, name)
        views = [view for each in self._holders[known:] for view in (*each.views, [MISSING])]
        self._views += views
        self._held += chain.from_iterable(views)

    def changes(self) -> list[Change]:
        """Return every difference between the present state and the saved state."""
        found = [Change(each.name, each.undo) for each in self._values if each.changed()]
        # This follows every run and seldom finds anything, so first compare all in one fast pass.
        if not same_objects(list(chain.from_iterable(self._views)), self._held):
            found += [change for holder in self._holders for change in holder.changes()]
        return found

    def close(self) -> None:
        """Put back the original value of each variable for which `replace` gave a stand-in."""
        for holder, key, original, stand_in in self._replaced:
            if holder.live.get(key) is stand_in:
                holder.put(key, original)

    def _save(self, thing: Any, name: str) -> list[tuple[Any, str]]:
        """Save the state of one object, and return the objects that it holds, with their names."""
        if isinstance(thing, ModuleType):
            return self._save_variables(thing, "") if is_source(thing.__name__) else []
        if isinstance(thing, type):
            if not is_source(thing.__module__):
                return []
            parents = [(base, name) for base in (*thing.__bases__, type(thing))]
            return self._save_variables(thing, f"{thing.__name__}.") + parents
        if isinstance(thing, FunctionType):
            return self._save_function(thing)
        if isinstance(thing, _WRAPPERS):
            return [(part, name) for part in gc.get_referents(thing)]
        if isinstance(thing, np.random.Generator):
            return [(thing.bit_generator, name)]
        held: list[Any] = [type(thing)]
        fields = getattr(thing, "__dict__", {})
        own = is_source(type(thing).__module__) or isinstance(thing, SimpleNamespace)
        if isinstance(thing, dict | list | set | deque):
            items = SavedItems(name, thing)
            self._holders.append(items)
            held += items.held
        elif isinstance(thing, np.ndarray | bytearray | array.array):
            if SavedBuffer.can_change(thing):
                self._values.append(SavedBuffer(name, thing))
            if isinstance(thing, np.ndarray) and thing.dtype == object:
                held += list(thing.flat)
        elif "__wrapped__" in fields and not own:  # functools.cache, numba.njit and their like
            held.append(fields["__wrapped__"])
        elif (not own or _extends_library_generator(type(thing))) and not isinstance(
            thing, IMMUTABLE
        ):
            pickled = SavedPickle(name, thing)
            if pickled.saved:
                self._values.append(pickled)
            if isinstance(thing, Iterator):
                held += gc.get_referents(thing)
        found = [(part, name) for part in held]
        if own:
            found += self._save_attributes(thing, name)
        return found

    def _save_attributes(self, instance: object, name: str) -> list[tuple[Any, str]]:
        found = []
        if hasattr(instance, "__dict__"):
            found += self._save_variables(instance, f"{name}.")
        for cls in type(instance).__mro__:
            for slot, member in vars(cls).items():
                if isinstance(member, MemberDescriptorType) and not slot.startswith("__"):
                    found.append(self._save_slot(instance, slot, f"{name}.{slot}"))
        return found

    def _save_function(self, function: FunctionType) -> list[tuple[Any, str]]:
        """Save a function's attributes, closure and globals, and return the objects in them."""
        scope, code, name = function.__globals__, function.__code__, function.__qualname__
        if not is_source(scope.get("__name__", "__main__")):
            return [(vars(function).get("__wrapped__"), name)]
        self.code.append(code)
        positional = zip(
            code.co_varnames[: code.co_argcount][::-1], (function.__defaults__ or ())[::-1]
        )
        defaults = dict(positional) | (function.__kwdefaults__ or {})
        found = [(value, f"the default of {key} in {name}") for key, value in defaults.items()]
        for key, cell in zip(code.co_freevars, function.__closure__ or ()):
            found.append(self._save_slot(cell, "cell_contents", key))
        found += self._save_variables(function, f"{name}.")
        for level, module in references(code).imports:
            with suppress(ImportError, KeyError):
                absolute = resolve_name("." * level + module, scope.get("__package__"))
                found.append((sys.modules[absolute], module))
        if scope.get("__name__", "__main__") != "__main__":
            return found + self._save_variables(SimpleNamespace(), "", scope)
        # A script or a notebook has many unrelated globals, so save only those the function uses.
        used = [key for key in references(code).globals if key in scope]
        return found + self._save_variables(SimpleNamespace(), "", scope, used)

    def _save_variables(
        self, owner: Any, prefix: str, live: Any = None, keys: Iterable[str] | None = None
    ) -> list[tuple[Any, str]]:
        """Save the variables of `owner`, so that changes to them can be found, and return their
        values.

        `live` is the namespace that holds them, by default `vars(owner)`. If `keys` is given, only
        the values with those names are returned.
        """
        live = vars(owner) if live is None else live
        if isinstance(owner, type) or id(live) not in self._seen:
            self._seen[id(live)] = live
            self._holders.append(SavedVariables(prefix, owner, live))
        elif keys is None:
            return []
        holder = next(h for h in reversed(self._holders) if h.live is live)
        keys = [
            key
            for key in (live if keys is None else keys)
            if not is_python_internal(key, live[key])
        ]
        for key in keys:
            if not isinstance(holder, SavedVariables):  # the namespace was first met as a dict
                break
            new = self._replace(live[key])
            if new is not live[key]:
                self._replaced.append((holder, key, live[key], new))
                holder.put(key, new)
                holder.saved[key] = new
        return [(live[key], prefix + key) for key in keys]

    def _save_slot(self, owner: object, attribute: str, name: str) -> tuple[Any, str]:
        items = SavedItems(name, Slot(owner, attribute))
        self._holders.append(items)
        return items.held[0], name


def _extends_library_generator(cls: type) -> bool:
    return issubclass(cls, random.Random | np.random.RandomState | np.random.BitGenerator)
