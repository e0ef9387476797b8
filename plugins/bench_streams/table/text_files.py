"""CSV and its relatives, however they were saved."""

import codecs
import csv
import io
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from bench_streams.table.sheet import HEADER_SEARCH, Sheet, from_rows, header_row, no_column

_DELIMITERS = (",", ";", "\t", "|")
_HEAD = 2_000_000  # characters in which the header is sought


def read_text(content: bytes, target: str, encoding: str | None, delimiter: str | None) -> Sheet:
    text, notes = _decoded(content, encoding)
    if not (text := text.rstrip("\x1a\0")).strip():
        raise ValueError("is empty")
    if delimiter is not None and len(delimiter := delimiter.replace("\\t", "\t")) != 1:
        raise ValueError("delimiter: must be one character")
    head = io.StringIO(text[:_HEAD], newline="").readlines()[:HEADER_SEARCH]
    tops = {each: list(_lines(head, each)) for each in ([delimiter] if delimiter else _DELIMITERS)}
    headers = {d: row for d, rows in tops.items() if (row := header_row(rows, target)) is not None}
    if not headers:
        widest = max((row for rows in tops.values() for row in rows[:20]), key=len)
        hint = " If its letters look wrong, set encoding" * bool(notes)
        hint += " If that is several names, set delimiter" * (len(widest) == 1)
        raise ValueError(f"{no_column('target', target, widest)}{'.' * bool(hint)}{hint}")
    delimiter = max(headers, key=lambda each: len(tops[each][headers[each]]))
    header, stream = headers[delimiter], io.StringIO(text, newline="")
    # A title need not be valid CSV, so it is not parsed.
    rows = [[stream.readline().replace(delimiter, "")] for _ in range(header)]
    lines, reader = list(range(1, header + 1)), _reader(stream, delimiter)
    try:
        line = header + 1
        for row in reader:
            rows.append(row)
            lines.append(line)
            if header + reader.line_num > line:
                _check_quotes(row, line, delimiter, len(rows[header]))
            line = header + reader.line_num + 1
    except csv.Error:
        raise ValueError(f"line {line} has a quote that is never closed. Close it") from None
    sheet = from_rows(rows, lines, header)
    sheet.notes, sheet.delimiter = notes + sheet.notes, delimiter
    return sheet


def _reader(lines: Any, delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _lines(lines: list[str], delimiter: str) -> Iterator[list[str]]:
    for line in lines:
        row = []
        with suppress(csv.Error):
            row = next(_reader([line], delimiter))
        yield row


def _check_quotes(row: list[str], line: int, delimiter: str, width: int) -> None:
    """A cell may span lines. One that holds a whole row, though, has swallowed it."""
    for cell in row:
        if width > 1 and any(p.count(delimiter) == width - 1 for p in cell.splitlines()[1:]):
            raise ValueError(f"line {line} has a quote that runs over further rows. Close it")


def _decoded(content: bytes, encoding: str | None) -> tuple[str, list[str]]:
    wide, head = None, content[:2000]
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        wide = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        wide = "utf-16"
    elif head.count(0) > len(head) / 8:
        wide = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    marked = "utf-8" if content.startswith(codecs.BOM_UTF8) else None
    try:
        return content.decode(encoding or wide or "utf-8").lstrip("\ufeff"), []
    except LookupError:
        raise ValueError(f'encoding: "{encoding}" is unknown. Try "cp1252" or "gbk"') from None
    except UnicodeError as error:
        line = content[: getattr(error, "start", 0)].count(b"\n") + 1
    # Where other lines are UTF-8, no one encoding reads a name the same way throughout.
    mixed = not content.decode(errors="ignore").isascii()
    with suppress(UnicodeError):
        if not (encoding or wide or marked or mixed):
            note = (
                "It is not UTF-8, and was read as Windows-1252. If names look wrong, set encoding."
            )
            return content.decode("cp1252"), [note]
    raise ValueError(
        f"line {line} is not {encoding or wide or 'UTF-8'}. Save the file as UTF-8, or set "
        'encoding, such as "cp1252", "cp1251" or "shift_jis"'
    )
