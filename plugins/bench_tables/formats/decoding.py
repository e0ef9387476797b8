"""Detects a text file's encoding, and decodes it."""

import codecs
import io
from collections.abc import Callable
from contextlib import suppress
from typing import IO, cast

from bench_tables.formats.raw_table import RawTable
from bench_tables.formats.unpacking import Source

_LONGEST_LINE = 2**24  # characters
_GUESSED = "It is not UTF-8, and was read as Windows-1252. If names look wrong, set encoding."


class TextFile(io.TextIOWrapper):
    """A decoded file, in which every kind of line end is read as a newline."""

    guessed = False  # its encoding

    @property
    def done(self) -> int:
        """How many bytes have been read so far."""
        return cast(IO[bytes], self.buffer).tell()

    def line(self) -> str:
        """Read one line, and refuse one that is too long to be a row of a table."""
        if len(line := self.readline(_LONGEST_LINE)) == _LONGEST_LINE:
            raise ValueError(f"has a line of over {_LONGEST_LINE:,} letters. Is it a table?")
        return line

    def chunk(self, size: int) -> str:
        """Read about `size` characters, and then on to the end of the line."""
        chunk = self.read(size) + self.line()
        return chunk if chunk.endswith("\n") else chunk.rstrip("\x1a\0")


def parse_decoded(
    source: Source, encoding: str | None, parse: Callable[[TextFile], RawTable]
) -> RawTable:
    """Call `parse` on the decoded file.

    Without an `encoding`, UTF-16 and UTF-32 are detected, then UTF-8 is tried, and then
    Windows-1252.
    """
    head = source.head(2000)
    chosen = encoding or wide_encoding(head)
    with suppress(UnicodeError):
        return _parse_as(source, chosen or "utf-8", parse)
    line, mixed = _first_undecodable_line(source, chosen or "utf-8")
    # Where other lines are UTF-8, no one encoding reads a name the same way throughout.
    if not (chosen or mixed or head.startswith(codecs.BOM_UTF8)):
        with suppress(UnicodeError):
            raw = _parse_as(source, "cp1252", parse, guessed=True)
            raw.notes.insert(0, _GUESSED)
            return raw
    raise ValueError(
        f"line {line} is not {chosen or 'UTF-8'}. Save the file as UTF-8, or set "
        'encoding, such as "cp1252", "cp1251" or "shift_jis"'
    )


def decoded_head(source: Source) -> str:
    """Return the start of the file as text, which is enough to detect its format."""
    head = source.head(2**18)
    text = head.decode(wide_encoding(head[:2000]) or "utf-8", errors="replace")
    return text.lstrip("\ufeff").replace("\r", "\n")


def _parse_as(
    source: Source, encoding: str, parse: Callable[[TextFile], RawTable], guessed: bool = False
) -> RawTable:
    with source.open() as file:
        try:
            text = TextFile(file, encoding)
        except LookupError:
            raise ValueError(f'encoding: "{encoding}" is unknown. Try "cp1252" or "gbk"') from None
        text.guessed = guessed
        return parse(text)


def wide_encoding(head: bytes) -> str | None:
    """Detect UTF-16 or UTF-32, from a byte order mark or from the many zero bytes."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if head.count(0) > len(head) / 8:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def _first_undecodable_line(source: Source, encoding: str) -> tuple[int, bool]:
    """Return the first line that cannot be decoded, and whether any non-ASCII text can be."""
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
