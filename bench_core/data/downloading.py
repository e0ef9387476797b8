"""Downloads a URL into memory. Temporary failures are retried, and unreachable hosts given up."""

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
from bench_core.progress_listener import Listener

Unpacked = TypeVar("Unpacked")

_CONNECT_SECONDS, _SILENT_SECONDS = 4, 20
_HOST_SECONDS = 8  # after failing to connect to a host for this long, we stop trying it
_LONGEST_PAUSE = 30  # seconds, even if the server's Retry-After asks for more
# This gives pauses of 0, 1, 2 and 4 s. `Downloader.get` applies it, because a `requests` adapter
# would not retry a body that is cut short.
_RETRY = Retry(total=4, connect=2, read=3, other=2, backoff_factor=0.5)
_RETRIED_STATUSES = frozenset({408, 429, *range(500, 600)})


class _TransientError(DownloadError):
    """A failure that is worth retrying.

    `cause` is a urllib3 exception, whose type selects the limit in `_RETRY` that applies. `pause`
    is the number of seconds that the server asked us to wait.
    """

    def __init__(self, text: str, cause: Exception | None = None, pause: float = 0) -> None:
        super().__init__(text)
        self.cause, self.pause = cause, pause


class Downloader:
    """Downloads files, reports the progress, and remembers which hosts cannot be reached."""

    def __init__(self, listener: Listener) -> None:
        self._listener = listener
        self._seconds_lost: defaultdict[str, float] = defaultdict(float)  # by host

    def get(self, url: str, title: str, unpack: Callable[[bytes], Unpacked]) -> Unpacked:
        """Downloads `url` with retries, and returns `unpack(content)`.

        `unpack` must raise a `DownloadError` if the content is wrong. `title` labels the progress
        bar.
        """
        retry = _RETRY
        while True:
            try:
                return self._attempt(url, title, unpack)
            except _TransientError as failure:
                try:
                    retry = retry.increment("GET", url, error=failure.cause)
                except exceptions.MaxRetryError:
                    raise DownloadError(str(failure)) from None
                self._listener.progress(title, 0, f"{failure}; trying again")
                time.sleep(min(max(retry.get_backoff_time(), failure.pause), _LONGEST_PAUSE))
            finally:
                self._listener.end_progress()

    def _attempt(self, url: str, title: str, unpack: Callable[[bytes], Unpacked]) -> Unpacked:
        with self._open(url) as response:
            if not response.ok:
                raise _status_error(response)
            content = self._read(response, title)
        try:
            return unpack(content)
        except DownloadError as error:
            if "Content-Length" in response.headers:
                raise
            # Without a length, bad content may just be a download that was cut short.
            raise _TransientError(str(error)) from None

    def _open(self, url: str) -> requests.Response:
        """Sends the request, and classifies any failure as temporary or final."""
        host, start = url, time.monotonic()
        try:
            host = urlsplit(url).netloc
            if self._seconds_lost[host] >= _HOST_SECONDS:
                raise DownloadError(f"{host} cannot be reached")
            _resolve_host(url)
            response = requests.get(url, stream=True, timeout=(_CONNECT_SECONDS, _SILENT_SECONDS))
        except requests.exceptions.SSLError:
            raise _TransientError(
                f"no secure connection to {host}", exceptions.SSLError()
            ) from None
        except requests.TooManyRedirects:
            raise DownloadError(f"{host} redirects without end") from None
        except ValueError:
            raise DownloadError(f"{url} is not a valid address") from None
        except OSError as error:
            cause = error.args[0] if error.args else None
            if isinstance(cause, exceptions.ReadTimeoutError | exceptions.ProtocolError):
                raise _TransientError(f"{host} gave no answer", cause) from None
            if request := getattr(error, "request", None):
                host = urlsplit(request.url).netloc  # a redirect may have led elsewhere
            self._seconds_lost[host] += time.monotonic() - start
            raise _TransientError(
                f"{host} cannot be reached", exceptions.ConnectTimeoutError()
            ) from None
        del self._seconds_lost[host]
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
            raise _TransientError(
                "the download was cut short", exceptions.ProtocolError()
            ) from None
        return bytes(content)


def _status_error(response: requests.Response) -> DownloadError:
    """Returns the error for an HTTP error status, which is temporary if the server is busy."""
    text, pause = f"the server answered {response.status_code}", 0.0
    if response.status_code not in _RETRIED_STATUSES:
        return DownloadError(text)
    with suppress(exceptions.InvalidHeader, ValueError):
        pause = _RETRY.parse_retry_after(response.headers.get("Retry-After", "0"))
    return _TransientError(text, pause=pause)


def _resolve_host(url: str) -> None:
    """Looks up the name of the URL's host, or of its proxy, with a time limit.

    The look-up runs in a thread, because the timeouts of `requests` do not cover a look-up that
    hangs.
    """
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
