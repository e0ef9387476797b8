"""Retrying downloads, against a local server that fails in scripted ways and then succeeds."""

import hashlib
import socket
import struct
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace

import pytest

from bench_core import DataSet
from bench_core.data import downloading
from bench_core.data.store import Store, Unavailable
from support import Heard

CONTENT = b"1,2,3\n" * 50


def answer(status=200, body=CONTENT, **headers):
    def send(request):
        request.send_response(status)
        for name, value in headers.items():
            request.send_header(name.replace("_", "-"), str(value))
        request.end_headers()
        request.wfile.write(body)

    return send


def reset(request):
    request.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    request.rfile.close()
    request.connection.close()


def silence(request):
    request.rfile.read(1)  # until the client hangs up


whole, cut = answer(Content_Length=300), answer(body=CONTENT[:9], Content_Length=300)
FAILURES = {
    **{str(status): answer(status) for status in (408, 429, 500, 502, 503, 504, 522)},
    "cut": cut,
    "cut, with no length": answer(body=CONTENT[:9]),
    "cut in a chunk": answer(body=b"ff\r\n1,2", Transfer_Encoding="chunked"),
    "dropped": lambda request: None,
    "reset": reset,
    "silent": silence,
    "stalled": lambda request: (cut(request), silence(request)),
}


@pytest.fixture
def pauses(monkeypatch):
    taken = []
    monkeypatch.delenv("BENCH_OFFLINE")
    clock = SimpleNamespace(sleep=taken.append, monotonic=time.monotonic)
    monkeypatch.setattr(downloading, "time", clock)
    return taken


@pytest.fixture
def server(pauses):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            with suppress(OSError):
                (running.failures.pop(0) if running.failures else whole)(self)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        running.url, running.failures = f"http://127.0.0.1:{running.server_port}", []
        threading.Thread(target=running.serve_forever, args=(0.01,)).start()
        yield running
        running.shutdown()


@pytest.fixture
def fetch(pauses):
    store = Store(Path("data"), False, Heard())

    def contents(url, name="toy"):
        files = {name: hashlib.sha256(CONTENT).hexdigest()}
        toy = DataSet(name=name, title=name, files=files, urls=(url,), parse=dict)
        return store.contents(toy)[name]

    return contents


@pytest.mark.parametrize("failure", FAILURES)
def test_a_failure_is_retried_and_a_persistent_one_does_not_block_the_next_set(
    server, fetch, failure, monkeypatch
):
    if failure in ("silent", "stalled"):
        monkeypatch.setattr(downloading, "_SILENT_SECONDS", 0.3)
    server.failures = [FAILURES[failure]] * 2
    assert fetch(server.url) == CONTENT
    server.failures = [FAILURES[failure]] * 5
    with pytest.raises(Unavailable, match="could not be fetched"):
        fetch(server.url, "bad")
    assert fetch(server.url, "next") == CONTENT


def test_pauses_double_and_follow_retry_after_up_to_a_limit(server, fetch, pauses):
    server.failures = [answer(503)] * 4
    fetch(server.url)
    server.failures = [answer(429, Retry_After=wait) for wait in (7, 86400, "soon")]
    fetch(server.url, "next")
    assert pauses == [0, 1, 2, 4, 7, 30, 2]


@pytest.mark.parametrize("final", [answer(404), answer(403), answer(body=b"x", Content_Length=1)])
def test_a_permanent_error_is_not_retried(server, fetch, pauses, final):
    server.failures = [final]
    with pytest.raises(Unavailable, match=r"answered 40|wrong checksum"):
        fetch(server.url)
    assert pauses == []


def test_a_redirect_to_a_dead_host_does_not_block_the_next_set(server, fetch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        nowhere = f"127.0.0.1:{closed.getsockname()[1]}"
        server.failures = [answer(302, Location=f"http://{nowhere}")] * 3
        with pytest.raises(Unavailable, match=f"{nowhere} cannot be reached"):
            fetch(server.url)
    assert fetch(server.url, "next") == CONTENT


def test_a_malformed_address_is_named(fetch):
    with pytest.raises(Unavailable, match=r"toy\.zip is not a valid address"):
        fetch("toy.zip")


@pytest.mark.parametrize(("hangs", "lookups", "seconds"), [(False, 9, 3), (True, 1, 0)])
def test_without_a_network_three_sets_are_soon_given_up(
    fetch, pauses, monkeypatch, hangs, lookups, seconds
):
    asked, over = [], threading.Event()

    def fail(*arguments):
        asked.append(arguments)
        if hangs:
            over.wait()
        raise socket.gaierror

    monkeypatch.setattr(socket, "getaddrinfo", fail)
    if hangs:
        monkeypatch.setattr(downloading, "_HOST_SECONDS", 0.3)
    for name in "abc":
        with pytest.raises(Unavailable, match="cannot be reached"):
            fetch("http://127.0.0.1/toy.zip", name)
    over.set()
    assert (len(asked), sum(pauses)) == (lookups, seconds)
