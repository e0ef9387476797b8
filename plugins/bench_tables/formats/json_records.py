"""Reads JSON Lines, and JSON lists of records.

A nested key becomes a column with a dotted name, such as user.age. A list of numbers becomes the
columns x.0, x.1 and so on.
"""

import itertools
import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from bench_tables.column_lookup import normalized
from bench_tables.columns.cells import Cells, concatenated, format_number
from bench_tables.columns.numerals import EXACT_INTEGERS, is_number
from bench_tables.formats.decoding import TextFile
from bench_tables.formats.raw_table import RawTable, check_size
from bench_tables.formats.unpacking import Source
from bench_tables.formats.vowpal_wabbit_refusal import refuse_dsjson
from bench_tables.options import TableOptions

Record = dict[str, Any]

_REMARK = r"(?://|#|```)[^\n]*+\n"  # a comment, or the fence of a block of Markdown
_START = re.compile(rf'(?:\s|{_REMARK})*+(?:(?:\[\s*)?\{{\s*["}}]|\[\s*\]\s*\Z)')
_BETWEEN = re.compile(rf"(?:[\s,\[\]\ufeff\x1a\x1e\0]|{_REMARK}|```\Z)*+")  # two records
_CHUNK_SIZE = 2**20  # characters
_LONGEST_RECORD = 2**27  # characters; one record may wrap the whole table
_BATCH = 10_000  # records that are turned into columns at once, which bounds the memory
_MAX_COLUMNS = 20_000
_SAMPLE = 100  # of the items of a column's lists, which show whether they are numbers
_NUMBERS = {int, float, type(None)}


class CutShortError(ValueError):
    """The file ends within a record, on its last line."""


def is_json(head: str) -> bool:
    return bool(_START.match(head))


def records(text: TextFile) -> Iterator[tuple[int, Record]]:
    """Yield each record with the line on which it begins, however the records are laid out."""
    decode, buffer, place, line = json.JSONDecoder().raw_decode, "", 0, 1
    while True:
        skipped = _BETWEEN.match(buffer, place)
        assert skipped
        start = skipped.end()
        try:
            record, end = decode(buffer, start)
        except (ValueError, RecursionError) as error:
            line, buffer, place = line + buffer.count("\n", place, start), buffer[start:], 0
            # A record is cut by the buffer's end only if the fault is on the buffer's last line.
            on_last_line = "\n" not in buffer[getattr(error, "pos", start) - start :].rstrip()
            if on_last_line and len(buffer) < _LONGEST_RECORD:
                if more := text.read(max(_CHUNK_SIZE, len(buffer))):
                    buffer += more
                    continue
                if not buffer:
                    return
                if "\n" not in buffer:
                    raise CutShortError(
                        f"line {line} is not whole JSON. Mend or remove it"
                    ) from None
            reason = getattr(error, "msg", "it is too long or too deep").removesuffix(" at")
            raise ValueError(
                f"line {line} begins a record that is not JSON ({reason.lower()}). Mend it"
            ) from None
        line += buffer.count("\n", place, start)
        if not isinstance(record, dict):
            raise ValueError(f'line {line} is no record like {{"action": "a"}}. Mend or remove it')
        yield line, record
        line, place = line + buffer.count("\n", start, end), end


def read_json(source: Source, options: TableOptions, text: TextFile) -> RawTable:
    parts: dict[str, list[Cells]] = {}
    lines: list[int] = []
    found = _unwrapped(records(text))
    while batch := list(itertools.islice(found, _BATCH)):
        if not lines:
            refuse_dsjson(batch[0][1])
        try:
            columns = _flattened([record for _, record in batch], options)
        except RecursionError:
            raise ValueError("has records that are nested too deeply. Flatten them") from None
        for name in columns:
            if name not in parts:
                parts[name] = [_gaps(len(lines))] if lines else []
        lines += [line for line, _ in batch]
        _check_width(len(parts))
        check_size(len(lines), len(parts))
        for name, cells in parts.items():
            cells.append(columns[name] if name in columns else _gaps(len(batch)))
        source.report(text.done, len(lines))
    if not parts:
        raise ValueError("has no records with any keys")
    names = list(parts)
    return RawTable(names, [concatenated(parts.pop(name)) for name in names], np.array(lines))


def _unwrapped(found: Iterator[tuple[int, Record]]) -> Iterator[tuple[int, Record]]:
    """If the file is one record, such as {"data": [...]}, return the records that it holds.

    They are numbered from 1, in place of their lines.
    """
    first = list(itertools.islice(found, 2))
    if len(first) != 1:
        return itertools.chain(first, found)
    refuse_dsjson(first[0][1])
    lists = [
        value
        for value in first[0][1].values()
        if isinstance(value, list) and value and all(isinstance(each, dict) for each in value)
    ]
    if len(lists) != 1:
        raise ValueError(
            'is one JSON object, and not a record for each row. In pandas, use orient="records"'
        )
    return enumerate(lists[0], 1)


def _flattened(batch: list[Record], options: TableOptions) -> dict[str, Cells]:
    """Return the records' columns. It works a column at a time, which is quicker than by rows."""
    columns: dict[str, list[Any]] = {}

    def add(name: str, values: list[Any]) -> None:
        kinds = set(map(type, values))
        if list in kinds and not options.keeps_spelling(name) and _are_vectors(values):
            values = [dict(enumerate(v)) if type(v) is list else v for v in values]
            kinds = (kinds - {list}) | {dict}
        if dict in kinds:
            add_keys(f"{name}.", [value if type(value) is dict else {} for value in values])
            if kinds <= {dict, type(None)}:
                return
            values = [None if type(value) is dict else value for value in values]
        if name in columns:  # both "a.b" and "a": {"b": ...}
            values = [old if new is None else new for old, new in zip(columns[name], values)]
        columns[name] = values

    def add_keys(prefix: str, rows: list[Any]) -> None:
        keys = dict.fromkeys(itertools.chain.from_iterable(rows))
        _check_width(len(columns) + len(keys))
        for key in keys:
            add(prefix + normalized(str(key)), [row.get(key) for row in rows])

    add_keys("", batch)
    # The two functions refer to each other, so what they hold is not freed unless it is taken out.
    return {name: _cells(columns.pop(name), options.keeps_spelling(name)) for name in list(columns)}


def _are_vectors(values: list[Any]) -> bool:
    """Say whether the lists hold mostly numbers, which may be written as text."""
    items = itertools.chain.from_iterable(value for value in values if type(value) is list)
    sample = list(itertools.islice(items, _SAMPLE))
    numbers = (is_number(v) if type(v) is str else type(v) in _NUMBERS | {bool} for v in sample)
    return 2 * sum(numbers) >= len(sample)


def _cells(values: list[Any], as_text: bool) -> Cells:
    kinds = set(map(type, values))
    if kinds <= _NUMBERS and not as_text:
        large = int in kinds and any(type(v) is int and abs(v) >= EXACT_INTEGERS for v in values)
        if not large:  # a double would round an id, or a time in nanoseconds
            return Cells.of_numbers(np.array(values, np.float64))
    return Cells.of_texts(values if kinds == {str} else list(map(_text, values)))


def _text(value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, float):
        return format_number(value)
    return str(value) if type(value) is int else json.dumps(value, ensure_ascii=False)


def _gaps(size: int) -> Cells:
    return Cells(size, codes=np.zeros(size, np.int32), spellings=np.array([""], object))


def _check_width(columns: int) -> None:
    if columns > _MAX_COLUMNS:
        raise ValueError(f"has over {_MAX_COLUMNS:,} distinct keys. Keep only those that you need")
