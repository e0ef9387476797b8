"""Reads a source as text, in whichever encoding it has."""

import codecs
import io
from collections.abc import Callable
from contextlib import suppress
from typing import IO, cast

from bench_tables.sheet import Sheet
from bench_tables.sources import Source

_LONGEST_LINE = 2**24  # characters
_GUESSED = "It is not UTF-8, and was read as Windows-1252. If names look wrong, set encoding."


class Text(io.TextIOWrapper):
    """Every kind of line end comes as \\n."""

    guessed = False  # its encoding

    @property
    def done(self) -> int:
        """The bytes read so far."""
        return cast(IO[bytes], self.buffer).tell()

    def line(self) -> str:
        if len(line := self.readline(_LONGEST_LINE)) == _LONGEST_LINE:
            raise ValueError(f"has a line of over {_LONGEST_LINE:,} letters. Is it a table?")
        return line

    def piece(self, size: int) -> str:
        """About that many characters, up to the end of a line."""
        piece = self.read(size) + self.line()
        return piece if piece.endswith("\n") else piece.rstrip("\x1a\0")


def decoded(source: Source, encoding: str | None, parse: Callable[[Text], Sheet]) -> Sheet:
    head = source.head(2000)
    chosen = encoding or _wide(head)
    with suppress(UnicodeError):
        return _parsed(source, chosen or "utf-8", parse)
    line, mixed = _first_fault(source, chosen or "utf-8")
    # Where other lines are UTF-8, no one encoding reads a name the same way throughout.
    if not (chosen or mixed or head.startswith(codecs.BOM_UTF8)):
        with suppress(UnicodeError):
            sheet = _parsed(source, "cp1252", parse, guessed=True)
            sheet.notes.insert(0, _GUESSED)
            return sheet
    raise ValueError(
        f"line {line} is not {chosen or 'UTF-8'}. Save the file as UTF-8, or set "
        'encoding, such as "cp1252", "cp1251" or "shift_jis"'
    )


def start_of(source: Source) -> str:
    """Enough to tell its format by."""
    head = source.head(2**18)
    text = head.decode(_wide(head[:2000]) or "utf-8", errors="replace")
    return text.lstrip("\ufeff").replace("\r", "\n")


def _parsed(
    source: Source, encoding: str, parse: Callable[[Text], Sheet], guessed: bool = False
) -> Sheet:
    with source.open() as file:
        try:
            text = Text(file, encoding)
        except LookupError:
            raise ValueError(f'encoding: "{encoding}" is unknown. Try "cp1252" or "gbk"') from None
        text.guessed = guessed
        return parse(text)


def _wide(head: bytes) -> str | None:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if head.count(0) > len(head) / 8:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def _first_fault(source: Source, encoding: str) -> tuple[int, bool]:
    """Its line, and whether the file also has letters beyond ASCII that are sound."""
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    line, found, mixed = 1, False, False
    with source.open() as file, suppress(UnicodeError):
        while chunk := file.read(2**20):
            text = decoder.decode(chunk)
            if not found:
                before, found = text.partition("\ufffd")[0], "\ufffd" in text
                line += before.count("\n")
            mixed = mixed or not text.replace("\ufffd", "").isascii()
    return line, mixed
