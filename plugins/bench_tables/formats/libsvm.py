"""Reads the LIBSVM format, whose rows have a label and then index:value for each non-zero value."""

import re
from array import array

import numpy as np

from bench_tables.column_lookup import quoted
from bench_tables.columns.cells import Cells
from bench_tables.columns.declared_types import DeclaredType
from bench_tables.formats.decoding import TextFile
from bench_tables.formats.raw_table import RawTable, check_size
from bench_tables.formats.unpacking import Source

_MAX_FEATURES = 10_000
_SAMPLE = 4000  # characters, after which a broken line is a fault in a LIBSVM file
_ROW = re.compile(
    r"\s*+[-+]?[\d.,]++(e[-+]?\d+)?([ \t]++(qid:\d+|\d++:([-+.\de]++|[-+]?(nan|inf))))*\s*",
    re.IGNORECASE,
)
_PAIRS = re.compile(r"(?: [0-9]{1,9}:[^\s:_]+)*")
_COMMENT = re.compile(r"#.*")


def is_libsvm(name: str, head: str) -> bool:
    """Say whether a file is LIBSVM, from its ending or else from its first lines."""
    if name.lower().endswith((".svm", ".libsvm", ".svmlight")):
        return True
    if not head[-1:].isspace():  # its last word may be cut short
        head = "".join(head.rsplit(maxsplit=1)[:1])
    seen, has_pairs = 0, False
    for line in filter(str.strip, _COMMENT.sub("", head).split("\n")):
        if has_pairs and seen > _SAMPLE:
            break
        if not _ROW.fullmatch(line):
            return False
        seen, has_pairs = seen + len(line), has_pairs or ":" in line
    return has_pairs


def read_libsvm(source: Source, text: TextFile) -> RawTable:
    """Read the file into a column "label", and a dense column for each index that occurs."""
    labels, lines, sizes, indices, values = [], [], [], array("i"), array("d")
    for line, content in enumerate(iter(text.line, ""), 1):
        if not (tokens := content.lstrip("\ufeff").partition("#")[0].split()):
            continue
        label, *pairs = tokens
        if pairs and pairs[0].startswith("qid:"):  # a ranking file's query id is no feature
            del pairs[0]
        if ":" in label or "," in label:
            raise ValueError(f"line {line} must begin with one label, not {quoted(label)}")
        try:
            if not _PAIRS.fullmatch(listing := " ".join(["", *pairs])):
                raise ValueError
            numbers = listing.replace(":", " ").split()
            indices.extend(places := list(map(int, numbers[::2])))
            values.extend(map(float, numbers[1::2]))
        except ValueError:
            raise ValueError(
                f"line {line} must be a label, then pairs like 3:0.5. Mend it"
            ) from None
        if len(set(places)) < len(places):
            raise ValueError(f"line {line} has an index twice. Remove one")
        labels.append(label.removeprefix("+"))
        lines.append(line)
        sizes.append(len(places))
        if not line % 10_000:
            source.report(text.done, line)
    if not labels:
        raise ValueError("is empty")
    used, columns = np.unique(np.array(indices, np.int32), return_inverse=True)
    if len(used) > _MAX_FEATURES:
        raise ValueError(f"has {len(used):,} features, over the limit of {_MAX_FEATURES:,}")
    check_size(len(labels), len(used))
    table = np.zeros((len(used), len(labels)))
    table[columns, np.repeat(np.arange(len(labels)), sizes)] = values
    cells = [Cells.of_texts(labels), *map(Cells.of_numbers, table)]
    cells[0].declared = DeclaredType("number")
    return RawTable(["label", *map(str, used)], cells, np.array(lines), target="label")
