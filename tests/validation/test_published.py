"""Fetching other people's curves, from a server on loopback."""

import gzip
import hashlib
import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import pytest

from dichroic_validation.errors import BadInput
from dichroic_validation.references import published, shim
from dichroic_validation.references.published import Pin, PublishedFiles, Unavailable
from support import curves_of, outside

CONTENT = b"frequency (GHz),S21 (dB)\n10,0\n11,0\n"
NAME = "published:lab/run.csv"
CASE = """[units]
length = "mm"
frequency = "GHz"
[[layer]]
type = "dielectric"
thickness = 1
[sweep]
frequency = [10, 11]
[[reference]]
title = "The lab's run"
file = "published:lab/run.csv"
polarization = "TE"
"""


@pytest.fixture
def server(monkeypatch, tmp_path):
    """It answers as its `reply` says, and lists what it was `asked` for."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, length, body = server.reply
            server.asked.append(self.path)
            self.send_response(status)
            if length is not None:
                self.send_header("Content-Length", str(length))
            if body.startswith(b"\x1f\x8b"):
                self.send_header("Content-Encoding", "gzip")
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    server = HTTPServer(("127.0.0.1", 0), Handler)
    server.reply, server.asked, server.cache = (200, len(CONTENT), CONTENT), [], tmp_path / "cache"
    pin = Pin("lab/run.csv", "owner/repo/abc/my data/their.csv", hashlib.sha256(CONTENT).hexdigest())
    monkeypatch.setattr(published, "pinned_files", lambda: {pin.name: pin})
    monkeypatch.setenv("DICHROIC_MIRROR", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("DICHROIC_CACHE", str(server.cache))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


def cached(server):
    return [path.read_bytes() for path in server.cache.rglob("*") if path.is_file()]


def test_a_file_is_fetched_once_and_again_if_its_copy_is_spoilt(server):
    path = PublishedFiles().find(NAME)
    assert PublishedFiles().find(NAME) == path
    assert server.asked == ["/owner/repo/abc/my%20data/their.csv"]
    path.write_text("spoilt", "utf-8")
    assert PublishedFiles().find(NAME).read_bytes() == CONTENT


@pytest.mark.parametrize("body", [bytes(2000), gzip.compress(bytes(2000))], ids=["plain", "compressed"])
@pytest.mark.parametrize("states_length", [True, False])
def test_a_download_stops_at_its_size_limit(server, monkeypatch, body, states_length):
    monkeypatch.setattr(published, "MAX_BYTES", 1000)
    server.reply = 200, len(body) if states_length else None, body
    with pytest.raises(Unavailable, match=r"larger than the limit of 0\.001 MB"):
        PublishedFiles().find(NAME)
    assert not cached(server)


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ((200, 5, b"other"), "wrong checksum"),
        ((200, len(CONTENT), CONTENT[:9]), "broke off"),
        ((404, 0, b""), "answered 404"),
    ],
)
def test_a_bad_download_is_named_and_leaves_nothing_in_the_cache(server, reply, message):
    server.reply = reply
    with pytest.raises(Unavailable, match=message):
        PublishedFiles().find(NAME)
    assert cached(server) == []


@pytest.mark.parametrize("place", ["lab/run.csv", "run.csv", "their.csv"])
def test_a_folder_serves_by_either_name_and_with_any_line_endings(server, tmp_path, place):
    (tmp_path / "lab").mkdir()
    with pytest.raises(Unavailable, match="is not in"):
        PublishedFiles(tmp_path).find(NAME)
    (tmp_path / place).write_bytes(CONTENT.replace(b"\n", b"\r\n"))
    assert PublishedFiles(tmp_path).find(NAME) == tmp_path / place
    (tmp_path / place).write_bytes(CONTENT[:-3])
    with pytest.raises(BadInput, match="wrong checksum"):
        PublishedFiles(tmp_path).find(NAME)
    assert server.asked == []


def test_a_campaign_says_what_it_skipped_with_no_network_and_compares_it_with_one(server, run, monkeypatch):
    Path("case.toml").write_text(CASE, "utf-8")
    with socket.socket() as deaf, monkeypatch.context() as offline:
        deaf.bind(("127.0.0.1", 0))
        offline.setenv("DICHROIC_MIRROR", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        status, printed = run("validate", "case.toml", "-o", "report")
    assert (status, "Skipped The lab's run" in printed, "cannot be reached" in printed) == (0, True, True)
    assert "cannot be reached" in Path("report/index.html").read_text("utf-8")
    assert run("validate", "case.toml", "-o", "report")[0] == 0
    summary = json.loads(Path("report/summary.json").read_text("utf-8"))
    assert (summary["evidence"]["independent"]["pass"], "skipped" in summary["counts"]) == (1, False)


def test_the_pins_are_those_of_the_published_files():
    folder = outside()
    for pin in (pin for pin in published.pinned_files().values() if pin.address):
        assert hashlib.sha256((folder / pin.name).read_bytes()).hexdigest() == pin.sha256


def test_the_shim_s_raw_readings_calibrate_to_scikit_rf_s_own_result():
    files = PublishedFiles(outside())
    ours, theirs = curves_of(files.find(shim.CORRECTED)), curves_of(outside(shim.CORRECTED))
    assert max(np.abs(ours[name].values - curve.values).max() for name, curve in theirs.items()) < 1e-9
