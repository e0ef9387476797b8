"""Fetches an address into memory, and gives up quickly where there is no network."""

import threading
from concurrent.futures import Future
from urllib.parse import urlsplit

import requests

from bench_core.data.finding import LARGEST_FILE
from bench_core.listener import Listener

_CONNECT_SECONDS, _ANSWER_SECONDS, _STALL_SECONDS = 4, 8, 60


class DownloadError(Exception):
    pass


class Downloader:
    def __init__(self, listener: Listener) -> None:
        self._listener = listener
        self._unreachable: set[str] = set()

    def get(self, url: str, title: str) -> bytes:
        content = bytearray()
        with self._open(url) as response:
            if not response.ok:
                raise DownloadError(f"the server answered {response.status_code}")
            length = response.headers.get("Content-Length", "")
            total = int(length) if length.isdecimal() else 0
            try:
                for chunk in response.iter_content(2**16):
                    content += chunk
                    if len(content) > LARGEST_FILE:
                        raise DownloadError("the file is far larger than it should be")
                    share = len(content) / total if total else 0
                    self._listener.progress(title, share, f"{len(content) / 1e6:.1f} MB")
            except requests.RequestException:
                raise DownloadError("the download was cut short") from None
            finally:
                self._listener.rest()
        return bytes(content)

    def _open(self, url: str) -> requests.Response:
        """In a thread, since no timeout of `requests` covers a name lookup that hangs."""
        host = urlsplit(url).netloc
        answer: Future[requests.Response] = Future()

        def ask() -> None:
            try:
                timeout = (_CONNECT_SECONDS, _STALL_SECONDS)
                answer.set_result(requests.get(url, stream=True, timeout=timeout))
            except Exception as error:
                answer.set_exception(error)

        if host not in self._unreachable:
            threading.Thread(target=ask, daemon=True).start()
            try:
                return answer.result(_ANSWER_SECONDS)
            except requests.exceptions.SSLError:
                raise DownloadError(f"no secure connection to {host}") from None
            except (OSError, ValueError):
                self._unreachable.add(host)
        raise DownloadError(f"{host} cannot be reached")
