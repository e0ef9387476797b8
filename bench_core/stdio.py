"""Keeps standard output for the tables, and keeps a closed pipe from stopping a command.

Whatever a component prints, from Python, C or a child process, is sent to standard error. If the
reader of a pipe leaves, as `head` does, further output is dropped and the work goes on. Python's
writes are protected by `_TolerantFile`, and all other writes by `_start_relay`.
"""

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

_STDOUT, _STDERR = 1, 2  # the file descriptors
# How a write fails when nobody reads: on a pipe, on Windows, on a socket, on a closed terminal.
_NO_READER = (errno.EPIPE, errno.EINVAL, errno.ECONNRESET, errno.EIO)
# A background job that copies its input to its output. When that fails, it discards the rest of
# its input. It ends when the last writer has closed the pipe.
_RELAY = "command -v cat >/dev/null || exit; exec 3<&0; { cat; exec cat >/dev/null; } <&3 &"

_reserved: TextIO | None = None  # the real standard output, while `sys.stdout` is diverted
_taken_over = False
# A garbage-collected stream closes its buffer, which a component may have wrapped and still use.
_kept_alive: list[TextIO] = []


def divert_prints() -> None:
    """Redirect standard output to standard error, for this process and its children, so that what
    an agent prints cannot mix with our own output.

    A caller that still needs the real standard output must duplicate its descriptor first.
    """
    _reopen_closed_descriptors()
    _start_relay()
    os.dup2(_STDERR, _STDOUT)
    sys.stdout = _open_stream(_STDOUT, like=sys.stderr)
    sys.stderr = _open_stream(_STDERR, like=sys.stderr)


def take_over() -> None:
    """Reserve standard output for the `bench` command's own output, for the rest of the process.

    Only `sys.stdout` still reaches the real standard output. What C code or child processes write
    there goes to standard error.
    """
    global _taken_over
    _reopen_closed_descriptors()
    # The command's own messages bypass the relay, so that they stay in order with the tables.
    tables = _open_stream(os.dup(_STDOUT), like=sys.stdout, report_errors=True)
    messages = _open_stream(os.dup(_STDERR), like=sys.stderr)
    divert_prints()
    sys.stdout, sys.stderr = tables, messages
    _taken_over = True


@contextmanager
def reserving_stdout() -> Iterator[None]:
    """Within this context, send `print` to standard error, so that standard output carries only the
    tables, which are written to `stdout()`.

    If `take_over` was called, the redirection outlasts the context, so that it also covers a
    component's exit handlers.
    """
    global _reserved
    _reserved = sys.stdout
    sys.stdout = _open_stream(_STDOUT, like=sys.stderr) if _taken_over else sys.stderr
    try:
        yield
    finally:
        if not _taken_over:
            sys.stdout, _reserved = _reserved, None


def stdout() -> TextIO:
    """Return the stream on which to print the tables."""
    return _reserved or sys.stdout


class _TolerantFile(io.FileIO):
    """A file that drops what it cannot write.

    With `report_errors`, the first failure raises an error, unless it only means that the reader
    has left. A full disk is such a failure.
    """

    def __init__(self, descriptor: int, report_errors: bool) -> None:
        super().__init__(descriptor, "w", closefd=False)
        self._report_errors = report_errors

    def write(self, content: Any) -> int:
        try:
            return super().write(content)
        except OSError as error:
            if self._report_errors and error.errno not in _NO_READER:
                self._report_errors = False
                raise MachineError(
                    f"cannot write to standard output: {error.strerror}. Send it elsewhere."
                ) from None
            return memoryview(content).nbytes


def _open_stream(descriptor: int, like: TextIO | None, report_errors: bool = False) -> TextIO:
    """Open a line-buffered text stream on a descriptor, with the encoding of `like`."""
    if sys.platform == "win32" and os.isatty(descriptor):
        # A Windows console accepts Unicode only through the class that `open` picks for it.
        binary = open(descriptor, "wb", closefd=False)  # noqa: SIM115
    else:
        binary = io.BufferedWriter(_TolerantFile(descriptor, report_errors))
    encoding = like.encoding if like else None
    stream = io.TextIOWrapper(binary, encoding, "backslashreplace", line_buffering=True)
    _kept_alive.append(stream)
    return stream


def _reopen_closed_descriptors() -> None:
    """Open the null device on any standard descriptor that is closed, as by `>&-`. Otherwise the
    next file to be opened would get that descriptor, and receive the prints."""
    while (spare := os.open(os.devnull, os.O_RDWR)) <= _STDERR:
        os.set_inheritable(spare, True)
    os.close(spare)


def _start_relay() -> None:
    """If standard error is a pipe or a socket, route it through a process that never stops reading.

    C code and child processes then never write to a broken pipe. A thread would not do, because it
    needs the interpreter lock and dies if the process crashes.
    """
    mode = os.fstat(_STDERR).st_mode
    if os.name != "posix" or not (stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode)):
        return
    source, sink = os.pipe()
    with suppress(OSError, subprocess.SubprocessError):
        subprocess.run(
            ["/bin/sh", "-c", _RELAY],
            stdin=source,
            stdout=_STDERR,
            stderr=subprocess.DEVNULL,
            env={"PATH": os.defpath},
            start_new_session=True,
            check=True,
        )
        os.dup2(sink, _STDERR)
    os.close(source)
    os.close(sink)
