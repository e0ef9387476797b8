"""Opens a table's file. Its content decides what kind it is, not its name."""

import gc
from dataclasses import replace
from functools import partial
from pathlib import Path

from bench_tables.arff import is_arff, read_arff
from bench_tables.cells import Cells
from bench_tables.decoding import decoded, start_of
from bench_tables.libsvm import is_libsvm, read_libsvm
from bench_tables.sheet import Sheet
from bench_tables.sources import Progress, source_of
from bench_tables.text_files import read_text
from bench_tables.typed_files import read_parquet, read_parts, read_workbook
from bench_tables.wishes import Wishes
from bench_tables.words import quoted

_INSTALL = "needs a reader that is not installed. Run: pip install 'shiftbench[tables]'"


def read_sheet(path: Path, wishes: Wishes, progress: Progress, key: str = "path") -> Sheet:
    collecting = gc.isenabled()
    gc.disable()  # it would walk a million new lists again and again
    try:
        if path.is_dir():
            return read_parts(path, wishes, progress)
        source = source_of(path, progress)
        if (magic := source.head(4)) == b"PAR1":
            return read_parquet(source, wishes)
        if magic in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
            return read_workbook(source, wishes)
        if is_arff(head := start_of(source)):
            return decoded(source, wishes.encoding, partial(read_arff, source))
        if is_libsvm(source.name, head) and not wishes.delimiter:
            return decoded(source, wishes.encoding, partial(read_libsvm, source))
        return read_text(source, wishes)
    except OSError as error:
        raise ValueError(f"{key}: {path} cannot be read: {error.strerror}") from None
    except ImportError:
        raise ValueError(_INSTALL) from None
    finally:
        if collecting:
            gc.enable()


def add_labels(sheet: Sheet, path: Path, wishes: Wishes, progress: Progress) -> None:
    """The labels' file has a header if it has one row more than the table."""
    try:
        cells = _labels(path, wishes, progress)
    except ValueError as error:
        raise ValueError(f"labels: {path.name}: {str(error).removeprefix('labels: ')}") from None
    if (extra := cells.size - len(sheet.lines)) == 1 and (cells.codes == cells.codes[0]).sum() == 1:
        sheet.notes.append(
            f"The first line of {path.name}, {quoted(cells.text(0))}, is its header."
        )
        cells = cells.kept(cells.places > 0)
    elif extra:
        hint = " If the table has no header, set header = false." * (extra in (1, 2))
        raise ValueError(
            f"labels: {path.name} has {cells.size:,} lines for {len(sheet.lines):,} rows.{hint} "
            "Give each row one label"
        )
    sheet.target = path.name
    sheet.names.append(path.name)
    sheet.columns.append(cells)


def _labels(path: Path, wishes: Wishes, progress: Progress) -> Cells:
    plain = Wishes(header=False, target="1", encoding=wishes.encoding)
    sheet = read_sheet(path, plain, progress, "labels")
    if len(sheet.columns) > 1 and sheet.delimiter == " ":  # names with spaces
        sheet = read_sheet(path, replace(plain, delimiter="\t"), progress, "labels")
    columns = [cells for name, cells in zip(sheet.names, sheet.columns) if name]
    if len(columns) == 2 and sheet.delimiter and not columns[0].text(0):  # pandas's index
        del columns[0]
    if len(columns) != 1:
        raise ValueError(f"has {len(columns)} columns. Keep only that of the labels")
    return columns[0].as_text()
