"""Standard output is kept for our tables, and a reader that leaves stops no work."""

import errno
import io
import os
import stat
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

from bench_core.errors import MachineError

# How a write fails when nobody reads: on a pipe, on Windows, on a socket, on a closed terminal.
_NO_READER = (errno.EPIPE, errno.EINVAL, errno.ECONNRESET, errno.EIO)
# Passes its input on while it can, and swallows the rest. It ends with the last writer.
_RELAY = "command -v cat >/dev/null || exit; exec 3<&0; { cat; exec cat >/dev/null; } <&3 &"

_reserved: TextIO | None = None
_taken_over = False
# A stream that is collected closes its buffer, which users' code may have wrapped anew.
_made: list[TextIO] = []


def divert_prints() -> None:
    """From now on, what this process and its children print goes to standard error, and never
    fails. Duplicate descriptor 1 first if it is still needed."""
    _open_closed()
    _relay()
    os.dup2(2, 1)
    sys.stdout, sys.stderr = _text(1, like=sys.stderr), _text(2, like=sys.stderr)


def take_over() -> None:
    """For a process that is one command: `sys.stdout` becomes the only way to standard output."""
    global _taken_over
    _open_closed()
    # Our own messages skip the relay, so that they keep their order with the tables.
    direct = _text(os.dup(1), like=sys.stdout, vital=True), _text(os.dup(2), like=sys.stderr)
    divert_prints()
    (sys.stdout, sys.stderr), _taken_over = direct, True


@contextmanager
def reserving_stdout() -> Iterator[None]:
    """Within, `print` goes to standard error. After `take_over` that lasts, for exit handlers."""
    global _reserved
    _reserved = sys.stdout
    sys.stdout = _text(1, like=sys.stderr) if _taken_over else sys.stderr
    try:
        yield
    finally:
        if not _taken_over:
            sys.stdout, _reserved = _reserved, None


def stdout() -> TextIO:
    """Where the tables go."""
    return _reserved or sys.stdout


class _Outlet(io.FileIO):
    """Drops what it cannot write. A vital one reports a failure that is not its reader's choice."""

    vital = False

    def write(self, content: Any) -> int:
        try:
            return super().write(content)
        except OSError as error:
            if self.vital and error.errno not in _NO_READER:
                self.vital = False
                raise MachineError(
                    f"cannot write to standard output: {error.strerror}. Send it elsewhere."
                ) from None
            return memoryview(content).nbytes


def _text(descriptor: int, like: TextIO | None, vital: bool = False) -> TextIO:
    outlet = _Outlet(descriptor, "w", closefd=False)
    outlet.vital = vital
    # A Windows console takes Unicode only through the class that `open` picks for it.
    console = sys.platform == "win32" and outlet.isatty()
    binary = open(descriptor, "wb", closefd=False) if console else io.BufferedWriter(outlet)  # noqa: SIM115
    encoding = like.encoding if like else None
    _made.append(io.TextIOWrapper(binary, encoding, "backslashreplace", line_buffering=True))
    return _made[-1]


def _open_closed() -> None:
    """After `>&-`, the next file to be opened would be taken for the stream."""
    while (spare := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(spare, True)
    os.close(spare)


def _relay() -> None:
    """Put a pipe that is always read in front of descriptor 2, for C code and child processes.

    A thread could not do this: it needs the interpreter lock, and dies in a crash.
    """
    mode = os.fstat(2).st_mode
    if os.name != "posix" or not (stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode)):
        return
    source, sink = os.pipe()
    with suppress(OSError, subprocess.SubprocessError):
        subprocess.run(
            ["/bin/sh", "-c", _RELAY],
            stdin=source,
            stdout=2,
            stderr=subprocess.DEVNULL,
            env={"PATH": os.defpath},
            start_new_session=True,
            check=True,
        )
        os.dup2(sink, 2)
    os.close(source)
    os.close(sink)
