"""Opens a file that may be compressed or zipped, and limits the size to which it unpacks."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from bench_tables.column_lookup import listed, quoted

Progress = Callable[[str, float, str], None]

LARGEST_FILE = 2 * 10**9
# An archive may always unpack to this many bytes, and beyond that only to this many times its own
# size. Real tables reach a ratio of about 20.
_ALWAYS_ALLOWED_BYTES, _MAX_RATIO = 250 * 10**6, 200
_CHUNK = 2**20
_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_ARCHIVE_ERRORS = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_NO_TABLE = re.compile(r"(^|/)(\.|__MACOSX/|(readme|licen[cs]e)[^/]*$)|\.(md|names|pdf)$", re.I)


class _ArchiveError(ValueError):
    """An error with a message of our own, which `_unpacking` must not replace."""


@dataclass(frozen=True)
class Source:
    """A file's unpacked bytes, which can be opened any number of times."""

    name: str
    size: int  # unpacked
    open: Callable[[], IO[bytes]]
    progress: Progress

    def head(self, count: int) -> bytes:
        with self.open() as file:
            return file.read(count)

    def whole(self) -> io.BytesIO:
        return io.BytesIO(self.head(self.size))

    def report(self, done: int, rows: int) -> None:
        """Show the progress, given the bytes and the rows that have been read."""
        self.progress(f"Reading {self.name}", done / max(self.size, 1), f"{rows:,} rows")


def open_source(path: Path, progress: Progress) -> Source:
    """Return the file as a source, unpacked if it is gzip, bzip2, xz or zip."""
    if not path.is_file():
        path.stat()  # raises an OSError with the reason if the path does not exist
        raise ValueError("is no ordinary file. Save it as one")
    if (size := path.stat().st_size) > LARGEST_FILE:
        raise ValueError(f"is over the limit of {LARGEST_FILE:,} bytes. Use a part of it")
    source = Source(path.name, size, lambda: path.open("rb"), progress)
    head = source.head(16)
    if head.startswith((b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf", b"Rar!\x1a")):
        raise ValueError("is packed as zstd, 7z or rar. Unpack it, or use gz, bz2, xz or zip")
    for magic, unpack in _DECOMPRESSORS.items():
        if re.match(magic, head):
            with _unpacking("is a damaged archive. Pack it again"):
                source = _measured(source, path.stem, partial(unpack, path))
    if source.head(262)[257:] == b"ustar":
        raise ValueError("is a tar archive. Unpack it, and name the table in it")
    if source.head(4) in (b"PK\x03\x04", b"PK\x05\x06"):
        with _unpacking("is a locked or damaged workbook or zip. Save it again"):
            source = _from_zip(source)
    return source


def _from_zip(source: Source) -> Source:
    """Return the only table in a zip, or the zip itself if it is a workbook."""
    with source.open() as file, zipfile.ZipFile(file) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        _check_unpacked(sum(member.file_size for member in members), source.size)
        if {"[Content_Types].xml", "content.xml"} & {member.filename for member in members}:
            return source
    names = [member.filename for member in members if not _NO_TABLE.search(member.filename)]
    if len(names) != 1:
        held = f"{len(names):,} files: {listed(map(quoted, names), 4)}" if names else "no table"
        raise _ArchiveError(f"is a zip of {held}. Unpack it, and name one table")

    def member() -> IO[bytes]:
        return zipfile.ZipFile(source.whole()).open(names[0])

    inner = _measured(source, PurePosixPath(names[0]).name, member)
    if inner.head(4) == b"PK\x03\x04":
        with zipfile.ZipFile(inner.whole()) as archive:
            _check_unpacked(sum(each.file_size for each in archive.infolist()), source.size)
    return inner


def _measured(packed: Source, name: str, opener: Callable[[], IO[bytes]]) -> Source:
    """Unpack the archive once to measure it, because the size that it declares may be wrong."""
    size = 0
    with opener() as file:
        while chunk := file.read(_CHUNK):
            size += len(chunk)
            _check_unpacked(size, packed.size)
            packed.progress(f"Reading {packed.name}", 0, f"{size // 10**6:,} MB unpacked")
    return Source(name, size, opener, packed.progress)


def _check_unpacked(size: int, packed: int) -> None:
    if size > (limit := min(LARGEST_FILE, max(_ALWAYS_ALLOWED_BYTES, _MAX_RATIO * packed))):
        advice = "Use a part of it" if limit == LARGEST_FILE else "Unpack it, or use a part of it"
        raise _ArchiveError(f"unpacks to more than the limit of {limit:,} bytes. {advice}")


@contextmanager
def _unpacking(message: str) -> Iterator[None]:
    """Replace any error of the unpacking libraries by this message."""
    try:
        yield
    except _ArchiveError:
        raise
    except (
        *_ARCHIVE_ERRORS,
        RuntimeError,
        ValueError,
    ):  # RuntimeError: a password, or a new method
        raise ValueError(message) from None
