"""Gives a data set's arrays, from wherever its files are to be had."""

import hashlib
import io
import os
from collections.abc import Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import unquote

from bench_core.contracts.arrays import Array
from bench_core.contracts.dataset import DataSet
from bench_core.data.file_search import DownloadError, Finding
from bench_core.data.parse_cache import kept
from bench_core.fingerprint.digests import digest_of, fingerprint
from bench_core.folders import data_folder, default_data_folder, replacing
from bench_core.listener import Listener

if TYPE_CHECKING:
    from bench_core.data.downloading import Downloader


class Unavailable(Exception):
    """Says why, and how to mend it."""


class Store:
    def __init__(self, folder: Path | None, offline: bool, listener: Listener) -> None:
        self.folder = folder.expanduser() if folder else data_folder()
        switch = os.environ.get("BENCH_OFFLINE", "").lower()
        self._offline = offline or switch not in ("", "0", "false", "no")
        self.listener = listener
        self._arrays: dict[DataSet, Mapping[str, Array] | Unavailable] = {}

    def look(self, dataset: DataSet) -> Finding:
        """What is on disk. Nothing is downloaded."""
        finding = Finding(dataset)
        for folder in (self.folder / dataset.name, self.folder, self._home(dataset)):
            if finding.missing:
                finding.search(folder)
        return finding

    def contents(self, dataset: DataSet) -> Mapping[str, bytes]:
        finding = self.look(dataset)
        if not finding.missing:
            return finding.contents
        fetch = f"`bench data fetch {dataset.name}`"
        for place in finding.wrong.values():  # it may be the user's own edit: never overwrite it
            raise Unavailable(f"{place} has the wrong checksum. Remove it, then run {fetch}.")
        reason = "downloads are off" if self._offline else self._download(finding)
        if reason:
            state = f"lacks {finding.missing[0]}" if finding.contents else "is not"
            broken = f" ({finding.broken[0]} cannot be read)" if finding.broken else ""
            raise Unavailable(
                f"the data set {dataset.name} {state} in {self.folder}{broken}, and {reason}. "
                f"Run {fetch} with a network, or point --data-dir at its files or zip."
            )
        return finding.contents

    def arrays(self, dataset: DataSet) -> Mapping[str, Array]:
        if dataset not in self._arrays:
            try:
                self._arrays[dataset] = _parsed(dataset, self.contents(dataset))
            except Unavailable as error:
                self._arrays[dataset] = error
        found = self._arrays[dataset]
        if isinstance(found, Unavailable):
            raise found
        return found

    @cached_property
    def _downloader(self) -> "Downloader":
        from bench_core.data.downloading import Downloader  # most commands need no network

        return Downloader(self.listener)

    def _home(self, dataset: DataSet) -> Path:
        """Where a download goes: the usual folder, if the chosen one is read-only."""
        nearest = next(f for f in (self.folder, *self.folder.absolute().parents) if f.exists())
        writable = nearest.is_dir() and os.access(nearest, os.W_OK)
        return (self.folder if writable else default_data_folder()) / dataset.name

    def _download(self, finding: Finding) -> str:
        """Why it failed, or nothing. Files are kept only once the set is whole."""
        dataset, reasons = finding.dataset, []
        fetched: dict[str, bytes] = {}
        for url in dataset.urls:
            if _file_at(dataset, url) in finding.contents | fetched:
                continue
            try:
                unpack = partial(_unpacked, dataset, url)
                fetched |= self._downloader.get(url, f"Fetching {dataset.name}", unpack)
            except DownloadError as error:
                reasons.append(str(error))
            if fetched.keys() >= set(finding.missing):
                finding.contents |= fetched
                self._keep(dataset, fetched)
                return ""
        if fetched:
            lacking = next(name for name in finding.missing if name not in fetched)
            reasons.append(f"the download lacks {lacking}")
        return "it could not be fetched: " + ("; ".join(dict.fromkeys(reasons)) or "no address")

    def _keep(self, dataset: DataSet, fetched: Mapping[str, bytes]) -> None:
        home = self._home(dataset)
        try:
            for name, content in fetched.items():
                if not os.path.lexists(home / name):  # what is there may be the user's own
                    with replacing(home / name) as scratch:
                        scratch.write_bytes(content)
        except OSError as error:
            self.listener.warn(f"the download cannot be kept in {home}: {error.strerror}")
        self.listener.note(f"Fetched {dataset.title}. {dataset.credit} {dataset.terms}")


def _file_at(dataset: DataSet, url: str) -> str | None:
    """The file that an address stands for, if that is plain before it is fetched."""
    if len(dataset.files) == 1:
        return next(iter(dataset.files))
    name = unquote(url.partition("?")[0].rpartition("/")[2])
    return name if name in dataset.files else None


def _unpacked(dataset: DataSet, url: str, content: bytes) -> dict[str, bytes]:
    """The set's files that an address gave: one, known by its checksum, or some in a zip."""
    digest = hashlib.sha256(content).hexdigest()
    if itself := {name: content for name, sha in dataset.files.items() if sha.lower() == digest}:
        return itself
    if not content.startswith(b"PK") and (expected := _file_at(dataset, url)):
        raise DownloadError(f"{expected} came with the wrong checksum")
    finding = Finding(dataset)
    finding.search_zip(io.BytesIO(content), url)
    for name in finding.wrong:
        raise DownloadError(f"{name} came with the wrong checksum")
    if finding.missing and finding.broken:
        raise DownloadError("the zip is damaged")
    if not finding.contents:
        raise DownloadError(f"the zip lacks {finding.missing[0]}")
    return finding.contents


def _parsed(dataset: DataSet, contents: Mapping[str, bytes]) -> dict[str, Array]:
    key = digest_of(sorted(dataset.files.items()), fingerprint(dataset.parse).digest)
    return kept(key, partial(dataset.parse, contents))
