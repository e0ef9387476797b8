"""Reads Weka's ARFF format, dense or sparse. SciPy's reader lacks sparse rows and strings."""

import itertools
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from bench_tables.column_lookup import normalized, quoted
from bench_tables.columns.cells import Cells, concatenated
from bench_tables.columns.declared_types import EMPTY_CATEGORY, DeclaredType
from bench_tables.columns.numerals import EXACT_INTEGERS
from bench_tables.formats.decoding import TextFile
from bench_tables.formats.raw_table import RawTable, check_size
from bench_tables.formats.unpacking import Source

_QUOTED = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(.+)", re.IGNORECASE)
_VALUE = rf"""({_QUOTED}|(?!['"])[^,\t]*+) *+(?:[,\t]\s*+|$)"""
_DENSE, _SPARSE = re.compile(_VALUE), re.compile(r"([0-9]{1,9})[ \t]++" + _VALUE)
_TOKEN = re.compile(rf"""({_QUOTED}|[^\s,'"]++)(?:\s*+,\s*+|\s++|$)""")
_QUOTE_AFTER_SPACE = re.compile(r"""[^'"].*?\s['"]""")
_INDEX = re.compile(r"[0-9]{1,9}")
_ESCAPES = {"n": "\n", "r": "\r", "t": "\t"}
_WITHOUT_COMMENT = re.compile(rf"(?:{_QUOTED}|[^%])*+")
_WEIGHT = re.compile(r"[,\s]\{[\d. ]+\}$")
_NUMERIC = ("numeric", "real", "integer")
_CELLS_AT_ONCE = 500_000


@dataclass(frozen=True)
class _Attribute:
    name: str
    declared: DeclaredType
    values: list[str] | None  # of a nominal one

    @property
    def zero(self) -> str:
        """The value of this attribute in a sparse row that omits it."""
        if self.values:
            return self.values[0]
        return "0" if self.declared.numeric else ""


def is_arff(head: str) -> bool:
    """Say whether the text begins, after any comments, with @relation or @attribute."""
    return bool(re.match(r"(\s*+%.*+)*+\s*+@(relation|attribute)\s", head, re.IGNORECASE))


def read_arff(source: Source, text: TextFile) -> RawTable:
    lines = _lines(text)
    attributes = _attributes(lines)
    parts, places = [], []
    while block := list(itertools.islice(lines, _CELLS_AT_ONCE // len(attributes) + 1)):
        places += (numbers := [line for line, _ in block])
        check_size(len(places), len(attributes))
        rows = [_row(line, content, attributes) for line, content in block]
        parts.append([_column(*pair, numbers) for pair in zip(attributes, zip(*rows))])
        source.report(text.done, len(places))
    columns = [concatenated(each) for each in zip(*parts)]
    names = [attribute.name for attribute in attributes]
    return RawTable(names, columns, np.array(places, np.int64))


def _lines(text: TextFile) -> Iterator[tuple[int, str]]:
    """Yield each line's number and content, without comments and blank lines."""
    for line, content in enumerate(iter(text.line, ""), 1):
        if "%" in content and (found := _WITHOUT_COMMENT.match(content)):
            content = found[0]
        if content := content.strip(" \t\n\ufeff\x1a"):
            yield line, content


def _attributes(lines: Iterator[tuple[int, str]]) -> list[_Attribute]:
    """Parse the header, up to and including the @data line."""
    attributes: list[_Attribute] = []
    for line, content in lines:
        if content.lower() == "@data" and attributes:
            return attributes
        if content.lower().startswith("@relation"):
            continue
        if not (found := _ATTRIBUTE.fullmatch(content)):
            raise ValueError(f"line {line} must be @attribute, a name and a type; or then @data")
        name, kind = normalized(_unquoted(found[1], empty="")), found[2]
        while kind.startswith("{") and not kind.endswith("}") and (more := next(lines, None)):
            kind += f" {more[1]}"
        attributes.append(_attribute(line, name, kind))
    raise ValueError("has no @data line. Add it after the attributes")


def _attribute(line: int, name: str, kind: str) -> _Attribute:
    if kind.startswith("{"):
        values = _dense(line, kind[1:-1].strip(), None)
        return _Attribute(name, DeclaredType("text", categorical=True), values)
    if kind.lower().startswith(_NUMERIC):
        return _Attribute(name, DeclaredType("number"), None)
    if kind.lower().startswith("string"):
        return _Attribute(name, DeclaredType("text"), None)
    if kind.lower().startswith("date"):
        pattern = kind[len("date") :].strip() if kind[4:5] in " \t'\"" else ""
        if re.fullmatch(_QUOTED, pattern):
            pattern = _unquoted(pattern, empty="")
        return _Attribute(name, DeclaredType("date", pattern=pattern or None), None)
    raise ValueError(
        f"line {line}: {quoted(name)} has the type {quoted(kind)}. Use numeric, string, "
        "date, or values in braces"
    )


def _row(line: int, content: str, attributes: list[_Attribute]) -> list[str]:
    """Return the values of a dense or sparse row. An instance weight is ignored."""
    if content.endswith("}") and (weight := _WEIGHT.search(content)):
        content = content[: weight.start()].rstrip().removesuffix(",").rstrip()
    if not (content.startswith("{") and content.endswith("}")):
        row = _dense(line, content, len(attributes))
        if len(row) != len(attributes):
            raise ValueError(
                f"line {line} has {len(row)} values for {len(attributes)} attributes. Mend it"
            )
        return row
    row = [attribute.zero for attribute in attributes]
    for index, value in _sparse(line, content[1:-1].strip()):
        if int(index) >= len(row):
            raise ValueError(f"line {line} has the index {index}. Use 0 to {len(row) - 1}")
        row[int(index)] = _unquoted(value)
    return row


def _dense(line: int, content: str, count: int | None) -> list[str]:
    """Split a dense row into its values.

    Weka splits at commas and at spaces. Other writers split only at commas or tabs, and leave
    spaces in unquoted values. The split that gives the expected `count` of values is used.
    """
    if not ("'" in content or '"' in content or "\t" in content):
        cells = content.removesuffix(",").split(",") if "," in content else content.split()
        if count in (None, len(cells)) or len(tokens := _weka_tokens(line, content)) != count:
            return ["" if (cell := each.strip()) == "?" else cell for each in cells]
    elif len(tokens := _weka_tokens(line, content)) != count:
        try:
            cells = [value for (value,) in _cells(line, content, _DENSE)]
        except ValueError:
            if not tokens:
                raise
        else:
            if len(cells) == count or not tokens or not any(map(_QUOTE_AFTER_SPACE.match, cells)):
                tokens = cells
    return list(map(_unquoted, tokens))


def _sparse(line: int, content: str) -> Iterable[tuple[str, ...]]:
    """Split a sparse row into pairs of an index and a value."""
    tokens = _weka_tokens(line, content)
    if tokens and len(tokens) % 2 == 0 and all(map(_INDEX.fullmatch, tokens[::2])):
        return zip(tokens[::2], tokens[1::2])
    return _cells(line, content, _SPARSE)


def _weka_tokens(line: int, content: str) -> list[str]:
    """Split the row at commas and spaces, as Weka does. Return [] if Weka could not split it."""
    with suppress(ValueError):
        return [word for (word,) in _cells(line, content, _TOKEN)]
    return []


def _cells(line: int, content: str, pattern: re.Pattern[str]) -> Iterator[tuple[str, ...]]:
    """Yield the groups of consecutive matches of the pattern, which must cover the whole row."""
    place = 0
    while place < len(content):
        if not (found := pattern.match(content, place)):
            raise ValueError(
                f"line {line} cannot be read from {quoted(content[place:])} on. Mend it"
            )
        place = found.end()
        yield found.groups()


def _unquoted(value: str, empty: str = EMPTY_CATEGORY) -> str:
    """Remove a value's quotes and escapes. An unquoted ? is a missing value, and gives ""."""
    if value[:1] not in ("'", '"'):
        return "" if value.strip() == "?" else value.strip()
    return re.sub(r"\\(.)", lambda found: _ESCAPES.get(found[1], found[1]), value[1:-1]) or empty


def _column(attribute: _Attribute, texts: tuple[str, ...], lines: list[int]) -> Cells:
    """Return an attribute's cells. A value that a nominal attribute does not list is an error."""
    if EMPTY_CATEGORY in texts and EMPTY_CATEGORY not in (attribute.values or ()):
        texts = tuple("" if text == EMPTY_CATEGORY else text for text in texts)
    if attribute.declared.numeric and "_" not in "".join(texts):
        with suppress(ValueError):  # then the message comes where the column is used
            numbers = np.array([float(text or "nan") for text in texts])
            if not (np.abs(numbers) >= EXACT_INTEGERS).any():  # long ids stay text, and apart
                return replace(Cells.of_numbers(numbers), declared=attribute.declared)
    cells = replace(Cells.of_texts(texts), declared=attribute.declared)
    if attribute.values is not None and (unknown := set(cells.spellings) - {"", *attribute.values}):
        line, text = next(pair for pair in zip(lines, texts) if pair[1] in unknown)
        raise ValueError(
            f"line {line}: {quoted(text)} is no value of {quoted(attribute.name)}. "
            "Add it to that attribute"
        )
    return cells
