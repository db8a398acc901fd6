"""Downloads, from servers and proxies that the tests start on this machine."""

import email.utils
import gzip
import hashlib
import http.server
import os
import shutil
import socket
import ssl
import subprocess
import sys
import threading
import time
import types
import zlib

import pytest

import epirun
from epirun.data import download

CONTENT = b"date,cases\n2020-03-02,5\n2020-03-01,3\n2020-03-04,-1\n"
PACKED = gzip.compress(CONTENT)


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        served = self.server
        served.requests += 1
        status = served.statuses.pop(0) if served.statuses else 200
        if status == "silence":
            served.released.wait(2)
            return
        self.send_response(200 if status == "cut" else status)
        for name, value in {"Content-Length": len(served.body), **served.headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(served.body[: 5 if status == "cut" else None])

    def do_CONNECT(self):
        self.do_GET()

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    """Answers with each of `statuses` in turn, and then with `body`. It can play a proxy that refuses, too."""
    for name in [name for name in os.environ if name.upper().endswith(("_PROXY", "_CA_BUNDLE"))]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("EPIRUN_CACHE", str(tmp_path / "cache"))
    served = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    vars(served).update(statuses=[], requests=0, body=CONTENT, headers={}, pauses=[], released=threading.Event())
    monkeypatch.setattr(download, "time", types.SimpleNamespace(sleep=served.pauses.append))
    threading.Thread(target=served.serve_forever, args=(0.02,), daemon=True).start()
    yield served
    served.released.set()
    served.shutdown()
    served.server_close()


def remote(server, content=CONTENT, scheme="http", name="c.csv"):
    url = f"{scheme}://127.0.0.1:{server.server_port}/{name}"
    return f"data:\n  c: {{file: {name}, kind: new, url: '{url}', sha256: {hashlib.sha256(content).hexdigest()}}}\n"


def test_only_fetch_downloads_and_it_retries(cli, write, server, monkeypatch):
    monkeypatch.setattr(download, "TIMEOUT", 0.5)
    file = write(remote(server))
    assert "epirun fetch" in cli("data", file).stderr and server.requests == 0
    server.statuses = [503, "silence", "cut"]
    assert cli("fetch", file).exit_code == 0 and server.requests == 4
    assert "at hand" in cli("fetch", file).stdout and server.requests == 4
    assert cli("data", file, "--no-plots").exit_code == 0


@pytest.mark.parametrize(
    ("content", "statuses", "code", "words"),
    [(b"other", [], 2, "was discarded"), (CONTENT, [404], 2, "404"), (CONTENT, [500] * 4, 1, "4 attempts")],
)
def test_a_failed_download_leaves_nothing(cli, write, server, tmp_path, content, statuses, code, words):
    server.statuses = list(statuses)
    result = cli("fetch", write(remote(server, content)))
    assert result.exit_code == code and words in result.stderr
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]


@pytest.mark.parametrize(
    ("name", "wanted", "body", "encoding"),
    [
        ("c.csv.gz", PACKED, PACKED, "gzip"),
        ("c.csv.gz", PACKED, PACKED, "x-gzip"),
        ("c.csv.gz", PACKED, gzip.compress(PACKED), "gzip"),
        ("c.csv", CONTENT, PACKED, "gzip"),
        ("c.csv", CONTENT, zlib.compress(CONTENT), "deflate"),
        ("c.csv", CONTENT, CONTENT, "gzip"),
    ],
)
def test_the_hash_holds_under_any_content_encoding(write, server, name, wanted, body, encoding):
    server.body, server.headers = body, {"Content-Encoding": encoding}
    (path,) = epirun.fetch(write(remote(server, wanted, name=name)))
    assert path.read_bytes() == wanted and list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(("name", "meant"), [("c.csv.gz", PACKED), ("c.csv", CONTENT)])
def test_a_wrong_hash_is_answered_with_that_of_the_file_as_named(write, server, name, meant):
    server.body, server.headers = PACKED, {"Content-Encoding": "gzip"}
    with pytest.raises(epirun.InputError, match=hashlib.sha256(meant).hexdigest()):
        epirun.fetch(write(remote(server, b"other", name=name)))


@pytest.mark.parametrize(("status", "asked", "pause"), [(429, "7", 7), (503, "0", 1), (503, "soon", 1)])
def test_it_waits_as_long_as_the_server_asks(write, server, status, asked, pause):
    server.statuses, server.headers = [status], {"Retry-After": asked}
    assert epirun.fetch(write(remote(server))) and server.pauses == [pause]


def test_it_waits_until_the_date_that_the_server_names(write, server):
    server.statuses, server.headers = [503], {"Retry-After": email.utils.formatdate(time.time() + 200, usegmt=True)}
    assert epirun.fetch(write(remote(server))) and 100 < server.pauses[0] <= 200


def test_a_long_wait_is_left_to_the_user(cli, write, server):
    server.statuses, server.headers = [429], {"Retry-After": "3600"}
    result = cli("fetch", write(remote(server)))
    assert result.exit_code == 1 and "60 minutes" in result.stderr and (server.requests, server.pauses) == (1, [])


@pytest.mark.parametrize(
    ("scheme", "proxy", "status", "words"),
    [
        ("http", "http", 407, "The proxy answered 407: it wants a login"),
        ("https", "http", 407, "The proxy answered 407: it wants a login"),
        ("https", "http", 403, "The proxy answered 403"),
        ("https", "socks5", 200, "needs the package PySocks"),
        ("http", "socks5h", 200, "needs the package PySocks"),
        ("http", "gopher", 200, "The proxy's address is not valid"),
    ],
)
def test_a_proxy_is_named_as_the_cause(cli, write, server, monkeypatch, scheme, proxy, status, words):
    monkeypatch.setitem(sys.modules, "socks", None)
    monkeypatch.setenv("ALL_PROXY", f"{proxy}://me:secret@127.0.0.1:{server.server_port}")
    server.statuses = [status]
    result = cli("fetch", write(remote(server, scheme=scheme)))
    assert result.exit_code == 2 and words in result.stderr and not server.pauses
    assert "`url`" not in result.stderr and "secret" not in result.output


def test_a_proxy_that_does_not_answer_is_named(cli, write, server, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("HTTP_PROXY", f"http://127.0.0.1:{closed.getsockname()[1]}")
        assert "through the proxy" in cli("fetch", write(remote(server))).stderr


@pytest.fixture
def certificate(server, tmp_path):
    """Makes the server speak TLS, under a certificate that it signed itself."""
    if not shutil.which("openssl"):
        pytest.skip("needs openssl")
    for name in ("other", "own"):
        words = "req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -addext subjectAltName=IP:127.0.0.1"
        files = ["-subj", f"/CN={name}", "-keyout", "key.pem", "-out", f"{name}.pem"]
        subprocess.run(["openssl", *words.split(), *files], cwd=tmp_path, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "own.pem", tmp_path / "key.pem")
    server.socket = context.wrap_socket(server.socket, server_side=True)


@pytest.mark.parametrize(
    ("bundle", "code", "words"),
    [
        ("own.pem", 0, "Saved as"),
        ("absent.pem", 2, "REQUESTS_CA_BUNDLE: The CA bundle absent.pem cannot be read"),
        ("scenario.yaml", 2, "REQUESTS_CA_BUNDLE: The CA bundle scenario.yaml holds no certificates"),
        ("other.pem", 2, "Check that the CA bundle in REQUESTS_CA_BUNDLE"),
        ("", 2, "is not trusted: self"),
    ],
)
def test_a_bad_certificate_or_bundle_is_named(cli, write, server, certificate, monkeypatch, bundle, code, words):
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", bundle)
    result = cli("fetch", write(remote(server, scheme="https")))
    assert result.exit_code == code and words in result.output and not server.pauses


def test_a_cache_that_cannot_be_written_is_named(cli, write, server, monkeypatch):
    monkeypatch.setenv("EPIRUN_CACHE", str(write("", "file")))
    assert "Set EPIRUN_CACHE" in cli("fetch", write(remote(server))).stderr
