"""Searches folders and zip archives for a data set's files, by name and checksum."""

import hashlib
import io
import os
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO

from bench_core.contracts.dataset import DataSet

LARGEST_FILE = 2**30  # bytes; files are held in memory
_FOLDER_DEPTH = 4  # the data folder itself, and three levels of subfolders
_FOLDER_ENTRIES = 20_000  # the search stops after seeing this many files and folders
_ZIP_DEPTH = 2  # a published zip may hold another zip
_UNREADABLE = (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error)


class DownloadError(Exception):
    """A URL did not provide the expected files."""


class FileSearch:
    """Collects the files of one data set from folders and zip archives, and verifies their
    checksums."""

    def __init__(self, dataset: DataSet) -> None:
        self.dataset = dataset
        self.contents: dict[str, bytes] = {}
        self.wrong: dict[str, str] = {}  # the location of each file whose checksum is wrong
        self.broken: list[str] = []  # zips and files that cannot be read

    @property
    def missing(self) -> list[str]:
        return [name for name in self.dataset.files if name not in self.contents]

    def add(self, name: str, content: bytes, place: str) -> None:
        """Accepts a candidate for the data set's file `name` if its checksum is right. Otherwise it
        notes `place`, the candidate's location, so that an error message can point to the wrong
        file."""
        if hashlib.sha256(content).hexdigest() == self.dataset.files[name].lower():
            self.contents[name] = content
            self.wrong.pop(name, None)
        else:
            self.wrong.setdefault(name, place)

    def search(self, folder: Path) -> None:
        """Looks for the data set's files in a folder. Zip archives there are opened only if the
        plain files leave some missing."""
        files = _files_under(folder)
        for path in files:
            if path.name in self.missing:
                try:
                    with path.open("rb") as file:
                        self.add(path.name, file.read(LARGEST_FILE), str(path))
                except OSError:
                    self.broken.append(str(path))
        for path in files:
            if self.missing and path.suffix.lower() == ".zip":
                self.search_zip(path, str(path))

    def search_zip(self, source: Path | IO[bytes], place: str, depth: int = 1) -> None:
        """Looks for the data set's files in a zip archive. Nothing is extracted to disk, so a
        member's path cannot do any harm."""
        try:
            with zipfile.ZipFile(source) as archive:
                for member in archive.infolist():
                    name = PurePosixPath(member.filename.replace("\\", "/")).name
                    if member.file_size > LARGEST_FILE or not self.missing:
                        continue
                    if name in self.missing:
                        self.add(name, archive.read(member), f"{name} in {place}")
                    elif name.lower().endswith(".zip") and depth < _ZIP_DEPTH and name[0] != ".":
                        self.search_zip(io.BytesIO(archive.read(member)), place, depth + 1)
        except _UNREADABLE:
            self.broken.append(place)


def _files_under(folder: Path) -> list[Path]:
    """Lists the files in a folder and its subfolders, shallowest first, without hidden ones.

    The depth and the number of entries are limited, in case the folder is a whole home directory.
    """
    files: list[Path] = []
    level, seen = [folder], 0
    for _ in range(_FOLDER_DEPTH):
        deeper: list[Path] = []
        for parent in level:
            try:
                entries = sorted(os.scandir(parent), key=lambda entry: entry.name)
                for entry in entries:
                    if entry.name.startswith("."):
                        continue
                    if entry.is_dir():
                        deeper.append(Path(entry.path))
                    elif entry.is_file():
                        files.append(Path(entry.path))
            except OSError:
                continue
            seen += len(entries)
            if seen > _FOLDER_ENTRIES:
                return files
        level = deeper
    return files
