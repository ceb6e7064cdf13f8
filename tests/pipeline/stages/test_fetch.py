import gzip
import hashlib
import http.server
import json
import threading
import time

import pandas as pd
import pytest

from glmlib import GlmlibError
from glmlib.pipeline.stages import download

CONTENT = b"x,y\n1,2\n2,3\n3,7\n4,8\n"
OTHER = CONTENT.replace(b"7", b"9")
ANALYSIS = """
version: 1
data:
  near: {source: data/raw/near.csv}
  far: {url: "%s", sha256: "%s"}
models:
  local: {formula: y ~ x, diagnose: false}
  remote: {formula: y ~ x, data: far, diagnose: false}
"""


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        if self.server.mode == "silent" or (self.server.mode, self.server.requests) == ("late", 1):
            self.server.over.wait(30)
        elif self.server.mode == "absent":
            self.send_error(404)
        elif answers := self.server.answers:
            status, headers, body, wait = answers.pop(0)
            self.server.over.wait(wait)
            self.send_response(status)
            for header in (headers | {"Content-Length": len(body)}).items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(body)
        else:
            self.send_response(200)
            self.send_header("Content-Length", len(CONTENT))
            self.end_headers()
            served = {"wrong": CONTENT[::-1], "cut": CONTENT[:5]}.get(self.server.mode, CONTENT)
            for line in (OTHER if "other" in self.path else served).splitlines(keepends=True):
                self.wfile.write(line)
                self.server.over.wait(0.4 * (self.server.mode == "slow"))

    def log_message(self, *_):
        pass


@pytest.fixture
def server(sandbox, monkeypatch):
    monkeypatch.delenv("GLMLIB_OFFLINE")
    monkeypatch.delenv("GLMLIB_DATA_MIRROR", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.mode, server.requests, server.over = "right", 0, threading.Event()
        server.answers = []
        monkeypatch.setattr(download, "PAUSE", 0.01)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/far.csv"
        sandbox.write("data/raw/near.csv", CONTENT)
        sandbox.write(
            "workflow/analyses/a.yaml", ANALYSIS % (url, hashlib.sha256(CONTENT).hexdigest())
        )
        sandbox.write("data/published/a.csv", "id,printed,expression\nslope,2.2,remote.coef['x']\n")
        yield server
        server.over.set()
        server.shutdown()


def missing_after_fetch(sandbox):
    sandbox.stages("a", ["fetch"])
    return list(json.loads(sandbox.read("results/a/fetch.json"))["missing"])


def test_a_file_is_downloaded_once(sandbox, server):
    assert missing_after_fetch(sandbox) == missing_after_fetch(sandbox) == []
    assert sandbox.read("data/external/far.csv").encode() == CONTENT
    assert server.requests == 1


def test_a_wrong_digest_is_an_error(sandbox, server):
    server.mode = "wrong"
    with pytest.raises(GlmlibError, match="far.sha256.*has the SHA-256 digest"):
        sandbox.stages("a", ["fetch"])
    assert not (sandbox.root / "data/external/far.csv").exists()


@pytest.mark.parametrize("mode", ["silent", "absent", "cut"])
def test_a_file_out_of_reach_is_recorded(mode, sandbox, server, monkeypatch):
    server.mode = mode
    monkeypatch.setattr(download, "PATIENCE", 0.3)
    assert missing_after_fetch(sandbox) == ["far"]


@pytest.mark.parametrize(("mode", "requests"), [("slow", 1), ("late", 2)])
def test_a_slow_server_is_waited_for_and_a_stalled_one_asked_again(
    mode, requests, sandbox, server, monkeypatch
):
    server.mode = mode
    monkeypatch.setattr(download, "PATIENCE", 1.5)  # The slow one takes two seconds in all.
    assert missing_after_fetch(sandbox) == []
    assert server.requests == requests


@pytest.mark.parametrize(
    ("answers", "least_seconds"),
    [
        ([(429, {"Retry-After": "1"}, b"", 0)], 1),
        ([(200, {}, b"", 0), (202, {}, b"Soon.", 0)], 0),
        ([(204, {}, b"", 0), (503, {}, b"", 0)], 0),
        ([(200, {"Content-Encoding": "gzip"}, gzip.compress(CONTENT), 0)], 0),
        ([(302, {"Location": "/next"}, b"", 0.3)] * 4, 1.2),
    ],
    ids=["busy", "empty", "later", "packed", "redirected"],
)
def test_a_server_is_met_half_way(answers, least_seconds, server, monkeypatch):
    monkeypatch.setenv("GLMLIB_TIMEOUT", "1")
    server.answers, start = list(answers), time.monotonic()
    assert download.download(f"http://127.0.0.1:{server.server_port}/é b.csv") == CONTENT
    assert time.monotonic() - start >= least_seconds
    assert server.requests == len(answers) + ("Content-Encoding" not in answers[0][1])


def test_two_addresses_may_end_in_the_same_name(sandbox, server):
    url = f"http://127.0.0.1:{server.server_port}/other/far.csv"
    sandbox.write("workflow/analyses/b.yaml", ANALYSIS % (url, hashlib.sha256(OTHER).hexdigest()))
    for stages in (["fetch"], ["clean"]):
        for name in "ab":
            sandbox.stages(name, stages)
    cleaned = [pd.read_csv(sandbox.root / f"results/{name}/clean/far.csv") for name in "ab"]
    assert [table["y"][2] for table in cleaned] == [7, 9]


def test_offline_asks_no_server_but_uses_a_mirror(sandbox, server, monkeypatch, tmp_path):
    monkeypatch.setenv("GLMLIB_OFFLINE", "1")
    assert missing_after_fetch(sandbox) == ["far"]
    (tmp_path / "far.csv").write_bytes(CONTENT)
    monkeypatch.setenv("GLMLIB_DATA_MIRROR", f"{tmp_path / 'nowhere'}:{tmp_path}")
    assert missing_after_fetch(sandbox) == []
    assert server.requests == 0


@pytest.mark.slow
def test_the_next_run_that_can_reach_the_file_completes_the_report(sandbox, server):
    server.mode = "absent"
    assert "warning: the a report is incomplete" in sandbox.snakemake()
    for page in ("a", "index"):
        assert "data/external/far.csv" in sandbox.read(f"reports/html/{page}.html")
    assert "not checked" in sandbox.read("results/audit.csv")
    assert "warning: the a report is incomplete" in sandbox.snakemake()
    assert "still holds" in sandbox.read("logs/a/fit.log")
    server.mode = "right"
    assert "incomplete" not in sandbox.snakemake()
    assert "reproduced" in sandbox.read("results/audit.csv")
    assert "Incomplete" not in sandbox.read("reports/html/a.html")


@pytest.mark.slow
def test_strict_makes_a_missing_file_an_error(sandbox, server):
    server.mode = "absent"
    handlers = '\nonstart:\n    print("begun")\n\nonsuccess:\n    print("ended")\n'
    sandbox.write("Snakefile", sandbox.read("Snakefile") + handlers)
    assert "far.csv could not be fetched" in sandbox.snakemake("--config", "strict=true", status=1)


@pytest.mark.slow
def test_looking_at_the_workflow_asks_no_server(sandbox, server):
    for flag in ("--dry-run", "--dag", "--summary"):
        sandbox.snakemake(flag)
    assert server.requests == 0


def test_a_name_lookup_that_hangs_is_given_up(monkeypatch):
    released = threading.Event()

    def hang(*_):
        released.wait(30)
        raise OSError("no such name")

    monkeypatch.setattr("socket.getaddrinfo", hang)
    monkeypatch.setattr(download, "PAUSE", 0)
    monkeypatch.setenv("GLMLIB_OFFLINE", "0")
    monkeypatch.setenv("GLMLIB_TIMEOUT", "0.05")
    with pytest.raises(OSError, match="timed out"):
        download.download("http://localhost/a.csv")
    released.set()
