"""Reads Parquet files, and folders of Parquet parts."""

import json
import re
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from bench_tables.column_lookup import name_key, normalized, quoted
from bench_tables.columns.cells import Cells, concatenated
from bench_tables.formats.raw_table import (
    RawTable,
    check_size,
)
from bench_tables.formats.unpacking import LARGEST_FILE, Progress, Source, open_source
from bench_tables.options import TableOptions

_INDEX = re.compile(r"__(index_level_\d+|null_dask_index)__")


def read_parts(folder: Path, options: TableOptions, progress: Progress) -> RawTable:
    """Read all parts in natural order, so that part 2 comes before part 10. A folder called
    key=value adds that column, as in Hive's partitioning.
    """

    def order(name: Path) -> list[str]:
        return [re.sub(r"\d+", lambda digits: digits[0].zfill(30), step) for step in name.parts]

    names = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    parts: list[RawTable] = []
    for name in sorted((n for n in names if not any(s[0] in "._" for s in n.parts)), key=order):
        try:
            source = open_source(folder / name, progress)
            if source.head(4) != b"PAR1":
                raise ValueError("is no Parquet part. Name one file, or move it out of the folder")
            part = read_parquet(source, options)
            for key, _, value in (step.partition("=") for step in name.parts[:-1] if "=" in step):
                if key not in part.names:
                    text = unquote(value).replace("__HIVE_DEFAULT_PARTITION__", "")
                    part.names.append(key)
                    part.columns.append(Cells.of_texts([text] * len(part.lines)))
            if parts and sorted(filter(None, part.names)) != sorted(filter(None, parts[0].names)):
                raise ValueError("has other columns than the first part. Move it out of the folder")
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
        parts.append(part)
        check_size(sum(len(each.lines) for each in parts), len(part.names))
    if not parts:
        raise ValueError("is a folder with no Parquet parts. Name a file")
    titles = list(filter(None, parts[0].names))
    columns = [
        concatenated([part.columns[part.index("path", t)] for part in parts]) for t in titles
    ]
    notes = list(dict.fromkeys(note for part in parts for note in part.notes))
    if any("" in part.names for part in parts):
        notes.append("Left out: the parts' nameless index.")
    return RawTable(
        titles, columns, np.arange(1, sum(len(part.lines) for part in parts) + 1), notes
    )


def read_parquet(source: Source, options: TableOptions) -> RawTable:
    """Read one file. Columns of lists or records are left out with a note, except `available`."""
    import pyarrow as pa
    from pyarrow import parquet

    from bench_tables.formats.arrow import categorical_columns, cells_of

    try:
        file = parquet.ParquetFile(pa.BufferReader(source.whole().getvalue()))
        facts = file.metadata
        check_size(facts.num_rows, facts.num_columns)
        groups = map(facts.row_group, range(facts.num_row_groups))
        if sum(group.total_byte_size for group in groups) > LARGEST_FILE:
            raise ValueError(f"unpacks to more than {LARGEST_FILE:,} bytes. Use a part of it")
        table = file.read()
    except (pa.ArrowException, OSError, UnicodeError):
        raise ValueError("is a damaged Parquet file. Save it again") from None
    categorical = categorical_columns(file)
    offers = None if options.available is None else name_key(options.available)
    raw = RawTable([], [], np.arange(1, table.num_rows + 1))
    for place, (field, column) in enumerate(zip(table.schema, table.columns), 1):
        title = "" if _INDEX.fullmatch(name := field.name) else normalized(name)
        title = str(place) if options.header is False and title else title
        as_text = options.keeps_spelling(title)
        if pa.types.is_nested(field.type) and name_key(title) == offers:
            lists = [json.dumps(each or [], default=str) for each in column.to_pylist()]
            raw.names.append(title)
            raw.columns.append(Cells.of_texts(lists))
            continue
        try:
            cells = cells_of(field, column, categorical=name in categorical, as_text=as_text)
        except (pa.ArrowException, UnicodeError):
            if as_text or name_key(title) in map(name_key, options.times):
                raise ValueError(
                    f"{quoted(name)} holds neither numbers nor text. Name another column"
                ) from None
            raw.notes.append(f"Left out: {quoted(name)}, which holds neither numbers nor text.")
            continue
        raw.names.append(title)
        raw.columns.append(cells)
    return raw
