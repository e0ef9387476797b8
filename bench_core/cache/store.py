"""Stores finished runs by key in an SQLite database.

A damaged, locked or full database gives a warning and costs time. It never fails a run or changes a
result.
"""

import hashlib
import json
import math
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from weakref import WeakKeyDictionary

import numpy as np

from bench_core.folders import cache_folder
from bench_core.play.outcome import Outcome
from bench_core.progress_listener import Listener

_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)
_LOCKED = (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED, sqlite3.SQLITE_PROTOCOL)
_KEYS_PER_QUERY = 500
_LOCK_SECONDS = 4  # another command's write takes milliseconds

Entry = tuple[Outcome, dict[str, str]]  # with the digests of the run's inputs


@dataclass
class _CacheProblems:
    """The problems that one command has had with the cache, over all its connections."""

    warned: set[str] = field(default_factory=set)
    patience: float = _LOCK_SECONDS  # seconds to wait for a lock; 0 after one wait has failed
    given_up: bool = False


_PROBLEMS: WeakKeyDictionary[Listener, _CacheProblems] = WeakKeyDictionary()


def cache_file() -> Path:
    return cache_folder() / "runs.sqlite"


class ResultCache:
    """The SQLite database of cached runs. The connection is opened on first use, and again after
    `close`."""

    def __init__(self, listener: Listener) -> None:
        self._listener, self._path = listener, cache_file()
        self._connection: sqlite3.Connection | None = None
        self._used: list[bytes] = []
        self._problems = _PROBLEMS.setdefault(listener.outermost, _CacheProblems())

    @property
    def was_locked(self) -> bool:
        return not self._problems.patience

    def read(self, keys: Sequence[bytes]) -> dict[bytes, Entry]:
        """Return the cached runs that have these cache keys. An entry with a wrong checksum is left
        out."""
        found = {}
        with self._guarded("read"):
            for start in range(0, len(keys), _KEYS_PER_QUERY):
                some = keys[start : start + _KEYS_PER_QUERY]
                query = f"SELECT key, outcome FROM runs WHERE key IN ({','.join('?' * len(some))})"
                for key, content in self._open().execute(query, some):
                    if isinstance(content, bytes) and content[:16] == _checksum(key, content[16:]):
                        found[key] = _unpacked(content[16:])
                    else:
                        self._warn("has damaged entries. Those runs are computed again.")
        self._used += found
        return found

    def write(self, entries: Sequence[tuple[bytes, Entry]]) -> None:
        packed = [(key, _packed(*entry)) for key, entry in entries]
        rows = [(key, _checksum(key, content) + content) for key, content in packed]
        with self._guarded("written"), self._open() as connection:
            connection.executemany("INSERT OR REPLACE INTO runs VALUES (?, ?)", rows)
            _note_use(connection, [key for key, _ in rows])

    def size(self) -> int:
        """Return the size of the database in bytes."""
        with self._guarded("read"):
            query = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
            return int(self._open().execute(query).fetchone()[0])
        return 0

    def uses(self) -> list[tuple[float, int, bytes]]:
        """Return each run's time of last use, its size and its key."""
        with self._guarded("read"):
            query = (
                "SELECT ifnull(time, 0), length(outcome), key FROM runs LEFT JOIN uses USING (key)"
            )
            return self._open().execute(query).fetchall()
        return []

    def count(self) -> int:
        with self._guarded("read"):
            return int(self._open().execute("SELECT count(*) FROM runs").fetchone()[0])
        return 0

    def drop(self, keys: Sequence[bytes]) -> None:
        """Delete runs and shrink the file. The file stays, as another command may have it open."""
        with self._guarded("written"):
            with self._open() as connection:
                for table in ("runs", "uses"):
                    connection.executemany(f"DELETE FROM {table} WHERE key = ?", zip(keys))
            connection.execute("VACUUM")

    def close(self) -> None:
        """Record the time of use of the runs that were read, and close the connection."""
        used, self._used = self._used, []
        if self._connection:
            try:
                with self._connection:
                    _note_use(self._connection, [] if self._problems.given_up else used)
            except sqlite3.Error as error:  # a read-only cache is still usable
                if _code(error) in _LOCKED:
                    self._stop_waiting(error)
            with suppress(sqlite3.Error):
                self._connection.close()
        self._connection = None

    def warn_of_lock(self) -> None:
        self._warn(
            "stays locked by another process. This command goes on, but may compute more and "
            "store less. End that process, or set BENCH_CACHE_DIR to another folder.",
            self._path.parent,
        )

    def _stop_waiting(self, error: Exception) -> None:
        """Stop waiting whenever another command has the database locked. Later calls still try
        once, in case the lock is gone."""
        self._problems.patience = 0
        # Before it gives this error SQLite tries for ten seconds, whatever the timeout.
        self._problems.given_up |= _code(error) == sqlite3.SQLITE_PROTOCOL
        if self._connection:
            with suppress(sqlite3.Error):
                self._connection.execute("PRAGMA busy_timeout = 0")
        self.warn_of_lock()

    def _open(self) -> sqlite3.Connection:
        if self._problems.given_up:
            raise _GivenUpError
        if self._connection is None:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._connection = sqlite3.connect(self._path, timeout=self._problems.patience)
            deadline = time.monotonic() + self._problems.patience
            # Two commands that both create the file can collide here, whatever the timeout.
            while True:
                try:
                    self._connection.executescript(
                        "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;"
                        "CREATE TABLE IF NOT EXISTS runs (key BLOB PRIMARY KEY, outcome BLOB);"
                        "CREATE TABLE IF NOT EXISTS uses (key BLOB PRIMARY KEY, time) WITHOUT ROWID"
                    )
                    break
                except sqlite3.Error as error:
                    if _code(error) != sqlite3.SQLITE_BUSY or time.monotonic() >= deadline:
                        self._connection.close()
                        self._connection = None
                        raise
                    time.sleep(0.05)
        return self._connection

    @contextmanager
    def _guarded(self, action: str) -> Iterator[None]:
        """Turn a file or database error within this context into a warning."""
        try:
            yield
        except _GivenUpError:
            pass
        except (OSError, sqlite3.Error) as error:
            reason = getattr(error, "strerror", None) or error
            if _code(error) in _LOCKED:
                self._stop_waiting(error)
            elif _code(error) in _DAMAGED and self._set_aside():
                self._warn(f"is damaged ({reason}). It is set aside, and a new one is begun.")
            else:
                self._warn(
                    f"cannot be {action} ({reason}). This run goes on, but may not be stored. "
                    "Free some space, or set BENCH_CACHE_DIR to another folder."
                )

    def _set_aside(self) -> bool:
        """Rename a damaged database, and return whether that worked."""
        self.close()
        with suppress(OSError):
            self._path.replace(self._path.with_suffix(".damaged"))
            for ending in ("-wal", "-shm"):
                Path(f"{self._path}{ending}").unlink(missing_ok=True)
            return True
        return False

    def _warn(self, text: str, path: Path | None = None) -> None:
        if (kind := text.split()[0]) not in self._problems.warned:
            self._problems.warned.add(kind)
            self._listener.warn(f"the cache {path or self._path} {text}")


class _GivenUpError(Exception):
    """Raised to stop using the cache, because it is locked in a way that would make every further
    try slow."""


def _note_use(connection: sqlite3.Connection, keys: Sequence[bytes]) -> None:
    now = time.time()
    connection.executemany("INSERT OR REPLACE INTO uses VALUES (?, ?)", ((k, now) for k in keys))


def _code(error: Exception) -> int:
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF


def _checksum(key: bytes, content: bytes) -> bytes:
    return hashlib.sha256(key + content).digest()[:16]


def _packed(outcome: Outcome, inputs: dict[str, str]) -> bytes:
    """Serialise an entry: a line of JSON with the inputs and the array layouts, then the arrays."""
    arrays = [(name, array.dtype.str, array.shape) for name, array in outcome.items()]
    header = json.dumps([inputs, arrays]).encode()
    return b"".join([header, b"\n", *(array.tobytes() for array in outcome.values())])


def _unpacked(content: bytes) -> Entry:
    outcome, offset = {}, content.index(b"\n") + 1
    inputs, arrays = json.loads(content[:offset])
    for name, kind, shape in arrays:
        outcome[name] = np.frombuffer(content, kind, math.prod(shape), offset).reshape(shape)
        offset += outcome[name].nbytes
    return outcome, inputs
