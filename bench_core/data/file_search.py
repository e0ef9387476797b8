"""Picks a data set's files out of folders and zips, by name and checksum."""

import hashlib
import io
import os
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO

from bench_core.contracts.dataset import DataSet

LARGEST_FILE = 2**30
_FOLDER_DEPTH, _FOLDER_ENTRIES, _ZIP_DEPTH = 4, 20_000, 2
_UNREADABLE = (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error)


class DownloadError(Exception):
    """An address did not give the files."""


class Finding:
    def __init__(self, dataset: DataSet) -> None:
        self.dataset = dataset
        self.contents: dict[str, bytes] = {}
        self.wrong: dict[str, str] = {}  # where a file with the right name and other content lies
        self.broken: list[str] = []  # zips and files that cannot be read

    @property
    def missing(self) -> list[str]:
        return [name for name in self.dataset.files if name not in self.contents]

    def offer(self, name: str, content: bytes, place: str) -> None:
        if hashlib.sha256(content).hexdigest() == self.dataset.files[name].lower():
            self.contents[name] = content
            self.wrong.pop(name, None)
        else:
            self.wrong.setdefault(name, place)

    def search(self, folder: Path) -> None:
        """Loose files first: they spare opening the zips."""
        files = _files_under(folder)
        for path in files:
            if path.name in self.missing:
                try:
                    with path.open("rb") as file:
                        self.offer(path.name, file.read(LARGEST_FILE), str(path))
                except OSError:
                    self.broken.append(str(path))
        for path in files:
            if self.missing and path.suffix.lower() == ".zip":
                self.search_zip(path, str(path))

    def search_zip(self, source: Path | IO[bytes], place: str, depth: int = 1) -> None:
        """Members are read into memory and never unpacked, so their paths can do no harm."""
        try:
            with zipfile.ZipFile(source) as archive:
                for member in archive.infolist():
                    name = PurePosixPath(member.filename.replace("\\", "/")).name
                    if member.file_size > LARGEST_FILE or not self.missing:
                        continue
                    if name in self.missing:
                        self.offer(name, archive.read(member), f"{name} in {place}")
                    elif name.lower().endswith(".zip") and depth < _ZIP_DEPTH and name[0] != ".":
                        self.search_zip(io.BytesIO(archive.read(member)), place, depth + 1)
        except _UNREADABLE:
            self.broken.append(place)


def _files_under(folder: Path) -> list[Path]:
    """Nearest first, and bounded, in case the folder is a whole home directory."""
    files: list[Path] = []
    level, seen = [folder], 0
    for _ in range(_FOLDER_DEPTH):
        deeper: list[Path] = []
        for parent in level:
            try:
                entries = sorted(os.scandir(parent), key=lambda entry: entry.name)
                for entry in entries:
                    if not entry.name.startswith(".") and (entry.is_dir() or entry.is_file()):
                        (deeper if entry.is_dir() else files).append(Path(entry.path))
            except OSError:
                continue
            if (seen := seen + len(entries)) > _FOLDER_ENTRIES:
                return files
        level = deeper
    return files
