"""A policy's log file: JSON Lines, which one process appends to.

Users keep these files. A new key needs a default, and any other change needs a new `FORMAT`.
"""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic_core import to_json

from bench_core.errors import InputError
from bench_core.policy.errors import BadArgument

FORMAT = 1
KIND = "shiftbench policy log"


class Log:
    """A policy's open log file, locked so that no other policy can write to it. The lock lasts
    until `close`, or until the process dies.

    Attributes:
        size: The bytes of the lines that are known to be whole.
    """

    def __init__(self, path: Path, *, new: bool) -> None:
        self.path, self.size, self._process = path, 0, os.getpid()
        flags = os.O_RDWR | os.O_APPEND | getattr(os, "O_BINARY", 0) | (os.O_CREAT if new else 0)
        try:
            self._file = open(os.open(path, flags, 0o666), "r+b", buffering=0)  # noqa: SIM115, PTH123
        except OSError as error:
            raise BadArgument(f"{path}: cannot be opened: {error.strerror}.") from None
        try:
            _lock(self._file.fileno())
        except OSError:
            self._file.close()
            raise BadArgument(
                f"{path}: another policy is writing this log. Close it, or use another file."
            ) from None
        if new and self._file.seek(0, os.SEEK_END):
            self._file.close()
            raise BadArgument(
                f"{path}: exists already. To go on from it, use Policy.open; or name a new file."
            )

    def check_process(self) -> None:
        """Refuse to use the log from any process but the one that opened it. The file lock cannot
        do this, because a child of `fork` shares its parent's lock."""
        if os.getpid() != self._process:
            raise BadArgument(f"{self.path}: is written by process {self._process}, not this one.")

    def append(self, line: bytes) -> None:
        """Append a line to the log. Once this returns, the operating system has the line, so
        killing the process cannot lose it."""
        content = line + b"\n"
        written = 0
        while written < len(content):  # a disk that fills up takes a part, and then raises
            written += self._file.write(content[written:])
        self.size += written

    def cut_back(self, size: int) -> None:
        """Truncate the log file to its first `size` bytes."""
        self.size = size
        self._file.truncate(size)

    def check_room(self) -> None:
        """Raise `OSError` if the log's disk is still full. The test writes a blank line, and
        removes it again."""
        size = self.size
        self.cut_back(size)
        try:
            self.append(b" " * 256)
        finally:
            self.cut_back(size)

    def lines(self) -> Iterator[tuple[int, Any]]:
        """Each line's number and content. An unfinished last line is left out."""
        self.size = 0
        with open(self._file.fileno(), "rb", closefd=False) as file:
            file.seek(0)
            for number, line in enumerate(file, 1):
                try:
                    content = None if line.isspace() else json.loads(line)
                except (ValueError, RecursionError):
                    if not line.endswith(b"\n"):
                        return
                    raise InputError(f"line {number} is not JSON. Mend or remove it.") from None
                self.size += len(line)
                if content is not None:
                    yield number, content

    def mend_end(self) -> bool:
        """Repair a log whose last line was cut off, so that the file ends in a whole line. Call it
        after reading `lines`. Returns whether an unfinished line was dropped."""
        dropped = self._file.seek(0, os.SEEK_END) > self.size
        if dropped:
            self.cut_back(self.size)
        self._file.seek(self.size - 1)
        if self._file.read(1) != b"\n":
            self.append(b"")
        return dropped

    def close(self) -> None:
        if not self._file.closed:
            with self._file, suppress(OSError):  # some file systems cannot synchronise
                os.fsync(self._file.fileno())


def header_of(settings: dict[str, Any], agent: dict[str, Any], revision: Any) -> bytes:
    header = {"kind": KIND, "format": FORMAT, "agent": agent, "revision": revision}
    return to_json(header | {"settings": settings})


def checked_header(content: Any) -> dict[str, Any]:
    if content is None:
        raise InputError("has no whole line, so no decision was made. Remove it, and start anew.")
    if not isinstance(content, dict) or content.get("kind") != KIND:
        raise InputError("is not a log that a Policy wrote.")
    if content.get("format") != FORMAT:
        raise InputError(f"has format {content.get('format')}. Upgrade shiftbench to read it.")
    if not isinstance(content.get("settings"), dict):
        raise InputError("line 1 has no settings.")
    return content


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        # Windows bars readers from a locked range, so the range is far beyond the file's end.
        os.lseek(descriptor, 2**62, os.SEEK_SET)
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
