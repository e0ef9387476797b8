"""Detects a file's format from its content, and reads it with the matching reader."""

import gc
from dataclasses import replace
from functools import partial
from pathlib import Path

from bench_tables.column_lookup import quoted
from bench_tables.columns.cells import Cells
from bench_tables.formats.arff import is_arff, read_arff
from bench_tables.formats.decoding import decoded_head, parse_decoded
from bench_tables.formats.delimited import read_delimited
from bench_tables.formats.excel import read_workbook
from bench_tables.formats.json_records import is_json, read_json
from bench_tables.formats.libsvm import is_libsvm, read_libsvm
from bench_tables.formats.parquet import read_parquet, read_parts
from bench_tables.formats.raw_table import RawTable
from bench_tables.formats.unpacking import Progress, open_source
from bench_tables.formats.vowpal_wabbit_refusal import refuse_vowpal_wabbit
from bench_tables.logs.policy_log import PolicyLog, is_policy_log, read_policy_log
from bench_tables.options import TableOptions

_INSTALL = "needs a reader that is not installed. Run: pip install 'shiftbench[tables]'"


def read_table(
    path: Path, options: TableOptions, progress: Progress, key: str = "path"
) -> RawTable | PolicyLog:
    """Read a file, or a folder of Parquet parts. `key` names the path in error messages."""
    collecting = gc.isenabled()
    gc.disable()  # for speed: the collector would scan a million new rows again and again
    try:
        if path.is_dir():
            return read_parts(path, options, progress)
        source = open_source(path, progress)
        if (magic := source.head(4)) == b"PAR1":
            return read_parquet(source, options)
        if magic in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
            return read_workbook(source, options)
        if is_arff(head := decoded_head(source)):
            return parse_decoded(source, options.encoding, partial(read_arff, source))
        if is_policy_log(source):
            return read_policy_log(source, options)
        if is_json(head) and not options.delimiter:
            return parse_decoded(source, options.encoding, partial(read_json, source, options))
        if not options.delimiter:
            refuse_vowpal_wabbit(head)
        if is_libsvm(source.name, head) and not options.delimiter:
            return parse_decoded(source, options.encoding, partial(read_libsvm, source))
        return read_delimited(source, options)
    except OSError as error:
        raise ValueError(f"{key}: {path} cannot be read: {error.strerror}") from None
    except ImportError:
        raise ValueError(_INSTALL) from None
    finally:
        if collecting:
            gc.enable()


def add_labels(raw: RawTable, path: Path, options: TableOptions, progress: Progress) -> None:
    """Append the classes from a separate file as the target column.

    That file is taken to have a header if it has one more row than the table.
    """
    try:
        cells = _labels(path, options, progress)
    except ValueError as error:
        raise ValueError(f"labels: {path.name}: {str(error).removeprefix('labels: ')}") from None
    if (extra := cells.size - len(raw.lines)) == 1 and (cells.codes == cells.codes[0]).sum() == 1:
        raw.notes.append(f"The first line of {path.name}, {quoted(cells.text(0))}, is its header.")
        cells = cells.kept(cells.places > 0)
    elif extra:
        hint = " If the table has no header, set header = false." if extra in (1, 2) else ""
        raise ValueError(
            f"labels: {path.name} has {cells.size:,} lines for {len(raw.lines):,} rows.{hint} "
            "Give each row one label"
        )
    raw.target = path.name
    raw.names.append(path.name)
    raw.columns.append(cells)


def _labels(path: Path, options: TableOptions, progress: Progress) -> Cells:
    """Read a file that holds one column of labels."""
    plain = TableOptions(header=False, target="1", encoding=options.encoding)
    raw = read_table(path, plain, progress, "labels")
    if isinstance(raw, RawTable) and len(raw.columns) > 1 and raw.delimiter == " ":
        raw = read_table(path, replace(plain, delimiter="\t"), progress, "labels")  # spaced names
    assert isinstance(raw, RawTable)  # a Policy's log refuses these options
    columns = [cells for name, cells in zip(raw.names, raw.columns) if name]
    if len(columns) == 2 and raw.delimiter and not columns[0].text(0):  # pandas's index
        del columns[0]
    if len(columns) != 1:
        raise ValueError(f"has {len(columns)} columns. Keep only that of the labels")
    return columns[0].as_text()
