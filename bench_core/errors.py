"""Errors that users see, and the wording that they share."""

import difflib
import json
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from sysconfig import get_path
from typing import Any


class InputError(Exception):
    """A mistake in the user's input, such as a suite, an option or a data file. Its message is one
    line, and the command exits with status 2."""


class ContractError(Exception):
    """An agent, an environment or a metric broke the rules of its interface. The message is shown
    without the exception's name."""

    whole = False  # its text is a list, which is not cut down to a line


class MachineError(Exception):
    """A disk, a process or a cluster failed. Its text is one line, and the exit status is 1."""


@contextmanager
def within(where: str) -> Iterator[None]:
    """Within this context, prefix the message of any `InputError` with `where`, such as a file and
    a key."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def quote(value: object) -> str:
    """A value as TOML would spell it, cut to a length that suits a message."""
    text = json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= 80 else text[:77] + "..."


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a hint for a misspelled `word`: a sentence that offers the closest of `choices`, or
    else lists them."""
    known = {choice.lower(): choice for choice in choices}
    if near := difflib.get_close_matches(word[:200].lower(), known, n=1):
        return f"Did you mean {quote(known[near[0]])}?"
    listed = ", ".join(list(known.values())[:40]) + (", ..." if len(known) > 40 else "")
    return f"Choose from: {listed}." if known else "There are none."


def summarise(error: BaseException) -> str:
    """Describe an exception in one line, with the last line of the user's own code in its
    traceback."""
    whole = isinstance(error, ContractError) and error.whole
    text = str(error) if whole else " ".join(str(error).split())[:400]
    if not isinstance(error, ContractError):
        text = f"{type(error).__name__}: {text}" if text else type(error).__name__
    frames = [(f.filename, f.lineno or 0) for f in traceback.extract_tb(error.__traceback__)]
    if isinstance(error, SyntaxError) and error.filename:
        text = f"{type(error).__name__}: {error.msg}"
        frames.append((error.filename, error.lineno or 0))
    return text + users_line(frames)


def start_of(function: Any) -> str:
    """Return where a function is defined, as a phrase for an error message, such as " (at
    mine.py:12: def act...)". Use it for faults that belong to no single line."""
    code = getattr(function, "__code__", None)
    return users_line([(code.co_filename, code.co_firstlineno)]) if code else ""


def users_line(frames: Iterable[tuple[str, int]]) -> str:
    """Return where in the user's own code an error arose, as a phrase such as " (at mine.py:12:
    ...)". `frames` has (file, line) pairs, and the last that is the user's counts. If none is,
    return ""."""
    import linecache

    in_python = (frame for frame in frames if not frame[0].endswith((".pyx", ".pxd", ".pxi")))
    foreign = [frame for frame in in_python if not frame[0].startswith(_our_folders())]
    # An installed plugin lives beside the libraries; there, the first frame is the plugin's.
    local = [frame for frame in foreign if "-packages" not in frame[0]]
    for file, line in local[-1:] or foreign[:1]:
        source = linecache.getline(file, line).strip()
        return f" (at {Path(file).name}:{line}{': ' if source else ''}{source})"
    return ""


@cache
def _our_folders() -> tuple[str, ...]:
    standard = Path(get_path("stdlib"))
    modules = [str(path) for path in standard.iterdir() if not path.name.endswith("-packages")]
    return (str(Path(__file__).parent), "<frozen", *modules)
