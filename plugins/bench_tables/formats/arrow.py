"""Turns Arrow's columns into cells, with the type that the Parquet file declares for each."""

import base64
import json
import uuid
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import compute, types

from bench_tables.column_lookup import normalized
from bench_tables.columns.cells import Cells, factorized
from bench_tables.columns.declared_types import EMPTY_CATEGORY, ISO, DeclaredType
from bench_tables.columns.numerals import EXACT_INTEGERS


def categorical_columns(file: Any) -> set[str]:
    """Return the names of the columns that the file's writer stored as categorical.

    Arrow restores that type only for text. For other columns it is found in the schemas that Arrow
    and pandas store beside the data.
    """
    stored, names = file.metadata.metadata or {}, set()
    with suppress(KeyError, ValueError, OSError, pa.ArrowException):
        schema = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(stored[b"ARROW:schema"])))
        names |= {field.name for field in schema if types.is_dictionary(field.type)}
    with suppress(KeyError, TypeError, ValueError):
        columns = json.loads(stored[b"pandas"])["columns"]
        names |= {each["field_name"] for each in columns if each["pandas_type"] == "categorical"}
    return names


def cells_of(field: Any, column: Any, *, categorical: bool, as_text: bool) -> Cells:
    """Convert one Arrow column. A column of lists, records or the like raises ArrowException."""
    extension = (field.metadata or {}).get(b"ARROW:extension:name", b"").decode()
    if isinstance(column.type, pa.BaseExtensionType):
        extension = column.type.extension_name
        column = pa.chunked_array([c.storage for c in column.chunks], column.type.storage_type)
    order: tuple[str, ...] = ()
    if types.is_dictionary(column.type):
        categorical, order = True, _order(column)
        column = column.cast(column.type.value_type)
    if extension == "arrow.bool8":
        column = column.cast(pa.bool_())
    declared = DeclaredType("period") if extension == "pandas.period" else _declared(column.type)
    if types.is_timestamp(column.type):
        column = column.cast(pa.timestamp(column.type.unit))  # in UTC, whatever its zone
    elif types.is_duration(column.type):
        column = column.cast(pa.int64())
    elif types.is_floating(column.type):
        column = column.cast(pa.float32()) if types.is_float16(column.type) else column
        column = compute.if_else(compute.is_nan(column), None, column)

    if declared.numeric and not (as_text or categorical):
        cells = _numbers(column)
    else:
        cells = _texts(column, EMPTY_CATEGORY if categorical else "", extension == "arrow.uuid")
    cells.declared = replace(declared, categorical=categorical, order=order)
    return cells


def _declared(kind: Any) -> DeclaredType:
    if types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind):
        return DeclaredType("number")
    if types.is_duration(kind):
        return DeclaredType("duration")
    if types.is_timestamp(kind) or types.is_date(kind):
        return DeclaredType("date", pattern=ISO)
    if types.is_time(kind):
        return DeclaredType("clock", pattern=ISO)
    return DeclaredType() if types.is_null(kind) else DeclaredType("text")


def _order(column: Any) -> tuple[str, ...]:
    """Return an ordered dictionary's values, if every chunk of the column lists the same ones."""
    if not column.type.ordered:
        return ()
    lists = {tuple(map(str, chunk.dictionary.to_pylist())) for chunk in column.chunks}
    return lists.pop() if len(lists) == 1 else ()


def _numbers(column: Any) -> Cells:
    if types.is_float32(column.type):  # through text, so that 0.1 does not become 0.10000000149
        column = column.cast(pa.string())
    numbers = column.cast(pa.float64(), safe=False).to_numpy().copy()
    if types.is_integer(column.type) and (np.abs(numbers) >= EXACT_INTEGERS).any():
        return _texts(column, "", False)  # nanoseconds, say, which a double would round
    return Cells.of_numbers(numbers)


def _texts(column: Any, empty: str, uuids: bool) -> Cells:
    """Convert the column to text. A null becomes a missing value, and "" becomes `empty`."""
    binary = "binary" in str(column.type) and not types.is_nested(column.type)
    column = column.cast(pa.large_binary() if binary else pa.large_string())
    coded = column.combine_chunks().dictionary_encode()
    spellings = coded.dictionary.to_numpy(zero_copy_only=False)
    if binary:
        spellings = [str(uuid.UUID(bytes=b)) if uuids else _format_value(b) for b in spellings]
    texts = [text or empty for text in spellings]
    if coded.null_count:
        texts.append("")
    merged, spellings = factorized(texts)
    codes = merged[coded.indices.fill_null(len(coded.dictionary)).to_numpy()]
    return Cells(len(codes), codes=codes, spellings=spellings)


def _format_value(value: bytes) -> str:
    """Decode bytes that hold printable text, and show any other bytes in hexadecimal."""
    with suppress(UnicodeError):
        if (text := value.decode()).isprintable() and text == normalized(text):
            return text
    return f"0x{value.hex()}"
