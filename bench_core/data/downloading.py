"""Fetches an address into memory. It outlasts a mishap, but not the lack of a network."""

import socket
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import TypeVar
from urllib.parse import urlsplit

import requests
from urllib3 import Retry, exceptions

from bench_core.data.file_search import LARGEST_FILE, DownloadError
from bench_core.listener import Listener

Unpacked = TypeVar("Unpacked")

_CONNECT_SECONDS, _SILENT_SECONDS = 4, 20
_HOST_SECONDS = 8  # spent in vain on reaching a host, after which it is left alone
_LONGEST_PAUSE = 30  # whatever a server's Retry-After asks for
# Pauses of 0, 1, 2 and 4 s. We drive it ourselves: in an adapter, it would miss a body cut short.
_RETRY = Retry(total=4, connect=2, read=3, other=2, backoff_factor=0.5)
_BUSY = frozenset({408, 429, *range(500, 600)})


class _Mishap(DownloadError):
    """Another try may go better. `cause` is in urllib3's terms, and picks the count in `_RETRY`."""

    def __init__(self, text: str, cause: Exception | None = None, pause: float = 0) -> None:
        super().__init__(text)
        self.cause, self.pause = cause, pause


class Downloader:
    def __init__(self, listener: Listener) -> None:
        self._listener = listener
        self._wasted: defaultdict[str, float] = defaultdict(float)  # seconds, by host

    def get(self, url: str, title: str, unpack: Callable[[bytes], Unpacked]) -> Unpacked:
        """`unpack` raises a `DownloadError` if the content is not what it should be."""
        retry = _RETRY
        while True:
            try:
                return self._attempt(url, title, unpack)
            except _Mishap as mishap:
                try:
                    retry = retry.increment("GET", url, error=mishap.cause)
                except exceptions.MaxRetryError:
                    raise DownloadError(str(mishap)) from None
                self._listener.progress(title, 0, f"{mishap}; trying again")
                time.sleep(min(max(retry.get_backoff_time(), mishap.pause), _LONGEST_PAUSE))
            finally:
                self._listener.end_progress()

    def _attempt(self, url: str, title: str, unpack: Callable[[bytes], Unpacked]) -> Unpacked:
        with self._open(url) as response:
            if not response.ok:
                raise _refusal(response)
            content = self._read(response, title)
        try:
            return unpack(content)
        except DownloadError as error:
            if "Content-Length" in response.headers:
                raise
            raise _Mishap(str(error)) from None  # without a length, a cut looks like the end

    def _open(self, url: str) -> requests.Response:
        host, start = url, time.monotonic()
        try:
            host = urlsplit(url).netloc
            if self._wasted[host] >= _HOST_SECONDS:
                raise DownloadError(f"{host} cannot be reached")
            _look_up(url)
            response = requests.get(url, stream=True, timeout=(_CONNECT_SECONDS, _SILENT_SECONDS))
        except requests.exceptions.SSLError:
            raise _Mishap(f"no secure connection to {host}", exceptions.SSLError()) from None
        except requests.TooManyRedirects:
            raise DownloadError(f"{host} redirects without end") from None
        except ValueError:
            raise DownloadError(f"{url} is not a valid address") from None
        except OSError as error:
            cause = error.args[0] if error.args else None
            if isinstance(cause, exceptions.ReadTimeoutError | exceptions.ProtocolError):
                raise _Mishap(f"{host} gave no answer", cause) from None
            if request := getattr(error, "request", None):
                host = urlsplit(request.url).netloc  # a redirect may have led elsewhere
            self._wasted[host] += time.monotonic() - start
            raise _Mishap(f"{host} cannot be reached", exceptions.ConnectTimeoutError()) from None
        del self._wasted[host]
        return response

    def _read(self, response: requests.Response, title: str) -> bytes:
        content, length = bytearray(), response.headers.get("Content-Length", "")
        total = int(length) if length.isdecimal() else 0
        try:
            for chunk in response.iter_content(2**16):
                content += chunk
                if len(content) > LARGEST_FILE:
                    raise DownloadError("the file is far larger than it should be")
                share = len(content) / total if total else 0
                self._listener.progress(title, share, f"{len(content) / 1e6:.1f} MB")
        except requests.RequestException:
            raise _Mishap("the download was cut short", exceptions.ProtocolError()) from None
        return bytes(content)


def _refusal(response: requests.Response) -> DownloadError:
    text, pause = f"the server answered {response.status_code}", 0.0
    if response.status_code not in _BUSY:
        return DownloadError(text)
    with suppress(exceptions.InvalidHeader, ValueError):
        pause = _RETRY.parse_retry_after(response.headers.get("Retry-After", "0"))
    return _Mishap(text, pause=pause)


def _look_up(url: str) -> None:
    """In a thread, since no timeout of `requests` covers a name lookup that hangs."""
    proxy = requests.utils.select_proxy(url, requests.utils.get_environ_proxies(url))
    first_hop = "//" + proxy.split("://")[-1] if proxy else url  # a proxy's scheme is optional
    if not (name := urlsplit(first_hop).hostname):
        raise ValueError(url)
    found: Future[object] = Future()

    def ask() -> None:
        try:
            found.set_result(socket.getaddrinfo(name, None))
        except Exception as error:
            found.set_exception(error)

    threading.Thread(target=ask, daemon=True).start()
    found.result(_HOST_SECONDS)
