"""Reads CSV and other delimited text files.

Python's csv module parses the head of the file, which shows what each column holds. pandas, which
is far quicker, parses each later chunk whose rows are all regular. The csv module parses the other
chunks.
"""

import csv
import io
import itertools
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from bench_tables.column_lookup import no_column_error, normalized
from bench_tables.columns.cells import Cells, concatenated
from bench_tables.columns.column import Column
from bench_tables.columns.missing import MissingValues
from bench_tables.formats.csv_chunks import PandasChunkParser
from bench_tables.formats.decoding import TextFile, parse_decoded
from bench_tables.formats.raw_table import (
    HEADER_SEARCH,
    RawTable,
    check_size,
    find_first_row,
    note_lines,
    positional_names,
    without_non_data_rows,
)
from bench_tables.formats.unpacking import Source
from bench_tables.options import TableOptions

_DELIMITERS = (",", ";", "\t", "|")
HEAD_SIZE = 2**17  # characters that show the layout, and what each column holds
CHUNK_SIZE = 2**22  # characters that are parsed at once after the head, which bounds the memory


def read_delimited(source: Source, options: TableOptions) -> RawTable:
    def read(texts: set[int]) -> RawTable:
        return parse_decoded(
            source, options.encoding, lambda t: _DelimitedReader(t, options).read(source, texts)
        )

    raw = read(set())
    # A column that began with numbers may turn out to be text, in which 01 differs from 1.
    # The file is then read again, with that column kept as text.
    text_columns = {
        place
        for place, cells in enumerate(raw.columns)
        if cells.number_count
        and not cells.holds_times
        and not Column("", cells, raw.lines, MissingValues(options.missing)).numeric
    }
    return read(text_columns) if text_columns else raw


class _DelimitedReader:
    """Reads a file once. The constructor finds the delimiter and the header."""

    def __init__(self, text: TextFile, options: TableOptions) -> None:
        self._text, self._options, self._missing = text, options, MissingValues(options.missing)
        head = _split(text.chunk(HEAD_SIZE).lstrip("\ufeff"))
        if len(head) < 3:  # a wide table
            head += filter(None, (text.line(), text.line()))
        if not any(map(str.strip, head)):
            raise ValueError("is empty")
        self._delimiter, first = _detect_layout(head[:HEADER_SEARCH], options, text.guessed)
        self._notes: list[str] = []
        if any(line.replace(self._delimiter, "").strip() for line in head[:first]):
            what = "first row" if options.header is False else "header"
            self._notes.append(f"The {what} is on line {first + 1}; what is above it is left out.")
        # A title need not be valid CSV, so it is not parsed.
        self._line, self._width = first + 1, 0
        self._head = list(self._rows(head[first:]))
        self._names = self._header()
        self._width = len(self._names)
        self._short_lines: list[int] = []
        self._comment_lines: list[int] = []

    def read(self, source: Source, texts: set[int]) -> RawTable:
        """Read all rows. `texts` holds the indices of further columns that must stay text."""
        for line, row in self._head:
            self._check_quotes(row, line)
        first, lines = self._to_columns(self._head)
        head = [Column(*pair, lines, self._missing) for pair in zip(self._names, first)]
        texts = texts | {
            i for i, name in enumerate(self._names) if self._options.keeps_spelling(name)
        }
        parser = PandasChunkParser(
            head, texts, self._missing, self._delimiter, self._options.decimal
        )
        parts, places = [[cells] for cells in first], [lines]
        while chunk := self._text.chunk(CHUNK_SIZE):
            if columns := parser.parse(chunk):
                lines = np.arange(self._line, self._line + columns[0].size)
                self._line += len(lines)
            else:
                columns, lines = self._to_columns(self._rows(_split(chunk)))
            places.append(lines)
            for part, cells in zip(parts, columns):
                part.append(cells)
            check_size(self._line, self._width)
            source.report(self._text.done, self._line)
        whole = [concatenated(parts.pop(0)) for _ in self._names]
        raw = RawTable(self._names, whole, np.concatenate(places), self._notes, self._delimiter)
        raw.guessed_header = self._options.header is not False
        note_lines(raw, "Short of cells", self._short_lines)
        return without_non_data_rows(raw, self._options, self._comment_lines)

    def _header(self) -> list[str]:
        """Take the header off the head's rows, and return the columns' names."""
        if self._options.header is False:
            return positional_names(max(len(row) for _, row in self._head[:2]))
        names = [normalized(name) for name in self._head.pop(0)[1]]
        rows = [row for _, row in self._head if row]
        rows_are_longer = all(len(row) == len(names) + 1 for row in rows) and any(
            r[-1] for r in rows
        )
        if rows_are_longer and len({row[0] for row in rows}) == len(rows) > 2:
            self._notes.append("The header is one cell short, so each row begins with its name.")
            return ["", *names]
        return names

    def _rows(self, lines: list[str]) -> Iterator[tuple[int, list[str]]]:
        """Yield each row with its line number.

        If the last row has an open quote, further lines are read from the file.
        """
        start = self._line
        reader = _reader(itertools.chain(lines, iter(self._text.line, "")), self._delimiter)
        try:
            while reader.line_num < len(lines):
                row, line = next(reader), self._line
                self._line = start + reader.line_num
                if self._line > line + 1:
                    self._check_quotes(row, line)
                yield line, row
        except csv.Error:
            raise ValueError(
                f"line {self._line} has a quote that is never closed. Close it"
            ) from None

    def _check_quotes(self, row: list[str], line: int) -> None:
        """Refuse a quoted cell that contains a whole row, since a quote was left open."""
        if self._width <= 1:
            return
        for cell in row:
            if "\n" in cell and any(
                part.count(self._delimiter) == self._width - 1 for part in cell.split("\n")[1:]
            ):
                raise ValueError(f"line {line} has a quote that runs over further rows. Close it")

    def _to_columns(self, rows: Iterable[tuple[int, list[str]]]) -> tuple[list[Cells], Any]:
        """Return the rows as columns, with their line numbers.

        Blank rows and comments are dropped, and short rows are padded.
        """
        width, kept, lines = self._width, [], []
        for line, row in rows:
            if len(row) != width:
                if not any(map(str.strip, row)):
                    continue
                if row[0].startswith("#") or (len(row) == 1 and width > 2):
                    self._comment_lines.append(line)
                    continue
                if any(map(str.strip, row[width:])):
                    raise ValueError(
                        f"line {line} has {len(row)} cells, and the header {width}. Put quotes "
                        "round a cell that holds the delimiter, or set delimiter"
                    )
                if len(row) < width:
                    self._short_lines.append(line)
                row = (row + [""] * width)[:width]
            kept.append(row)
            lines.append(line)
        table = np.array(kept, object).reshape(len(kept), width)
        return [Cells.of_texts(cells) for cells in table.T], np.array(lines, np.int64)


def _detect_layout(head: list[str], options: TableOptions, guessed: bool) -> tuple[str, int]:
    """Return the delimiter, and the index of the line on which the table begins."""
    delimiter = options.delimiter and options.delimiter.replace("\\t", "\t")
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise ValueError("delimiter: must be one character, and no quote or line end")
    rows_by_delimiter = {
        d: [_cells(line, d) for line in head] for d in delimiter or (*_DELIMITERS, " ")
    }
    first_rows = {
        d: row
        for d, rows in rows_by_delimiter.items()
        if (row := find_first_row(rows, options)) is not None
    }

    def plausibility(delimiter: str) -> tuple[bool, bool, int]:
        """Score a delimiter by whether it splits most rows, and then by the number of columns.

        Commas and spaces rank lower, since they also occur in numbers and in text.
        """
        rows = [row for row in rows_by_delimiter[delimiter][first_rows[delimiter] :] if row]
        split = len(rows[0]) > 1 and 2 * sum(len(row) > 1 for row in rows) > len(rows)
        if options.header is False or not options.header_key:
            even = 10 * sum(len(row) == len(rows[-1]) for row in rows[1:]) >= 9 * len(rows[1:])
            return split and even and delimiter != " ", split and delimiter != ",", len(rows[0])
        return delimiter != " " and len(rows[0]) > 1, split, len(rows[0])

    if (
        not delimiter
        and " " in first_rows
        and len({len(r) for r in rows_by_delimiter[" "][first_rows[" "] :] if r}) > 2
    ):
        del first_rows[" "]
    if first_rows:
        best = max(first_rows, key=plausibility)
        return best, first_rows[best]
    if not options.header_key or options.header is False:
        raise ValueError("has no row of a table at its start. Set delimiter, or check the file")
    rows = [
        row
        for each, top in rows_by_delimiter.items()
        if delimiter or each != " "
        for row in top[:20]
    ]
    widest = max(rows, key=len)
    if len(widest) == 1 and widest[0][:1] in "-0123456789":
        widest = widest[0].split() or widest
    hint = ""
    if guessed:
        hint += ". If its letters look wrong, set encoding"
    if len(widest) == 1:
        hint += ". If that is several names, set delimiter"
    raise ValueError(f"{no_column_error(*options.header_key, widest)}{hint}")


def _split(chunk: str) -> list[str]:
    return io.StringIO(chunk).readlines()


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = (line.rstrip(" \n") + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _cells(line: str, delimiter: str) -> list[str]:
    """Split one line, or return [] if it is not valid CSV."""
    with suppress(csv.Error):
        return list(next(_reader([line], delimiter)))
    return []
