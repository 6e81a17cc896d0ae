"""The `worldbank` source, against a mock of the Indicators API on loopback."""

import json
import math
import shutil
import ssl
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import pytest

import popbench
from popbench import PopbenchError
from popbench._tables.decode import worldbank
from popbench._tables.load import load_table
from popbench._tables.source import Source

COUNTRIES = [
    {"id": "NAM", "iso2Code": "NA", "region": {"value": "Sub-Saharan Africa "}},
    {"id": "HIC", "iso2Code": "XD", "region": {"value": "Aggregates"}},
]
VALUES = [
    {"country": {"id": two, "value": name}, "countryiso3code": three, "date": year, "value": value}
    for two, three, name, year, value in [
        ("XD", "", "High income", "2001", 9000),
        ("NA", "NAM", "Namibia", "2003", None),
        ("NA", "NAM", "Namibia", "2002", 120),
        ("NA", "NAM", "Namibia", "2001", 110),
        ("NA", "NAM", "Namibia", "2000", 100),
    ]
]
ERROR = [{"message": [{"id": "120", "key": "Invalid value", "value": "The value is not valid"}]}]
SILENCE = object()


class RetryAfter(str):
    """A reply of status 429 with this header."""


class Api(BaseHTTPRequestHandler):
    """Serves two records to a page, after using up the server's list of faults."""

    def do_GET(self):
        server, url = self.server, urlsplit(self.path)
        server.requests.append(self.path)
        page = int(parse_qs(url.query)["page"][0])
        records = server.tables.get(url.path.rpartition("/")[2], [])
        about = {"page": page, "pages": math.ceil(len(records) / 2), "per_page": "2"}
        about |= {"total": len(records), "lastupdated": server.edition}
        reply = server.faults.pop(0) if server.faults else [about, records[2 * page - 2 : 2 * page]]
        if reply is SILENCE:
            server.finished.wait(10)
            return
        if isinstance(reply, RetryAfter):
            self.send_response(429)
            self.send_header("Retry-After", reply)
        else:
            self.send_response(reply if isinstance(reply, int) else 200)
        self.end_headers()
        self.wfile.write(reply if isinstance(reply, bytes) else json.dumps(reply).encode())

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def api(monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Api) as server:
        server.requests, server.faults, server.edition = [], [], "2025-07-01"
        server.tables = {"country": COUNTRIES, "SP.POP.TOTL": VALUES}
        server.finished = threading.Event()
        monkeypatch.setenv(worldbank.ADDRESS_VARIABLE, f"http://127.0.0.1:{server.server_port}/v2")
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.setattr(worldbank, "_BACKOFF_SECONDS", 0)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.finished.set()
        server.shutdown()


@pytest.fixture
def download(tmp_path):
    return lambda: load_table(Source(source="worldbank"), base=tmp_path, readers=[])


@pytest.fixture
def stale(download, monkeypatch):
    monkeypatch.setattr(worldbank, "_FRESH_SECONDS", 0)
    return download()


def test_every_page_is_read_nulls_are_missing_and_groups_are_marked(download):
    table = download()
    assert table.frame.drop(columns="date").to_numpy().tolist() == [
        ["HIC", "High income", 2001, 9000, "", True],
        ["NAM", "Namibia", 2000, 100, "Sub-Saharan Africa", False],
        ["NAM", "Namibia", 2001, 110, "Sub-Saharan Africa", False],
        ["NAM", "Namibia", 2002, 120, "Sub-Saharan Africa", False],
    ]
    assert table.provenance["edition"] == "2025-07-01"


@pytest.mark.parametrize("served", [True, False])
def test_todays_rates_replace_the_shipped_ones_or_a_warning_says_why_not(api, served):
    seen = {}

    class Spy(popbench.Model):
        name = "spy"

        def predict(self, history, years):
            seen.update(zip(history.rate_year, history.rates["tfr"], strict=True))
            return [100.0] * len(years)

    for indicator, value in zip(worldbank.RATES.values(), (1.5, 70, 66), strict=True):
        api.tables[indicator] = [VALUES[3] | {"value": value}] * served
    task = {"name": "t", "kind": "forecast", "origins": [2001], "horizon": 1}
    result = popbench.run({"data": "worldbank", "models": [Spy], "tasks": [task]}, jobs=1)
    # Namibia's women had nearly four children each in 2001.
    assert seen[2001.5] == (1.5 if served else pytest.approx(3.9, abs=0.2))
    assert ("old_download" in set(result.notes["code"])) != served


def test_the_edition_is_recorded_in_run_json(tmp_path):
    task = {"name": "t", "kind": "forecast", "origins": [2001], "horizon": 1}
    experiment = {"name": "x", "data": "worldbank", "models": ["naive"], "tasks": [task]}
    popbench.run(experiment).write(tmp_path / "out")
    record = json.loads((tmp_path / "out" / "run.json").read_bytes())["tables"]["data"]
    assert record["edition"] == "2025-07-01"
    assert "World Bank" in record["credit"]


def test_a_fresh_copy_is_not_fetched_again(api, download):
    first = download()
    api.requests.clear()
    assert download().frame.equals(first.frame)
    assert not api.requests


def test_a_stale_copy_is_replaced(api, stale, download):
    api.edition = "2026-01-01"
    assert download().provenance["edition"] == "2026-01-01"


def test_offline_the_cached_copy_is_used_and_named(api, stale, download):
    api.shutdown()
    api.socket.close()
    table = download()
    assert table.frame.equals(stale.frame)
    assert table.provenance == stale.provenance
    assert "cached copy" in table.notes[-1].text


def test_a_damaged_cache_is_fetched_again(download, cache_folder):
    (cache_folder / "worldbank.json").write_bytes(b'{"csv": "ser')
    assert len(download().frame) == 4


def test_passing_faults_are_retried(api, download):
    api.faults = [503, 502]
    assert len(download().frame) == 4


@pytest.mark.parametrize(
    ("reply", "requests", "cause"),
    [
        (503, 3, "503"),
        (404, 1, "404"),
        (b"<html>busy", 1, "documented form"),
        (ERROR, 1, "Invalid value"),
        ([{"message": []}], 1, "an unnamed error"),
        (RetryAfter("3600"), 1, "asks to wait 3,600 seconds"),
        (RetryAfter("Fri, 01 Jan 2100 00:00:00 GMT"), 1, "asks to wait"),
        ({"unexpected": 1}, 1, "documented form"),
        ([{"page": 1, "pages": 1, "total": 5}, VALUES[:2]], 1, "incomplete"),
        ([{"page": 0, "pages": 0, "total": 0}, None], 2, "no values"),
    ],
)
def test_a_lasting_fault_is_reported_and_never_cached(
    api, download, cache_folder, reply, requests, cause
):
    api.faults = [reply] * 9
    with pytest.raises(PopbenchError, match=f"{cause}.*'world'"):
        download()
    assert len(api.requests) == requests
    assert not list(cache_folder.iterdir())


def test_the_systems_proxy_is_used(api, download, monkeypatch):
    monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{api.server_port}")
    monkeypatch.setenv("no_proxy", "")
    assert len(download().frame) == 4
    assert all(path.startswith("http://127.0.0.1:") for path in api.requests)


def test_a_silent_server_times_out(api, download, monkeypatch):
    monkeypatch.setattr(worldbank, "_TIMEOUT_SECONDS", 0.05)
    api.faults = [SILENCE] * 9
    with pytest.raises(PopbenchError, match="timed out"):
        download()


def test_a_short_wait_that_the_api_asks_for_is_kept(api, download, monkeypatch):
    waits = []
    monkeypatch.setattr(worldbank.time, "sleep", waits.append)
    api.faults = [RetryAfter("7")]
    assert len(download().frame) == 4
    assert [wait for wait in waits if wait] == [7]


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_a_certificate_is_named_until_the_system_trusts_it(api, download, monkeypatch, tmp_path):
    make = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key -out cert -subj /CN=mock -addext"
    subprocess.run(
        [*make.split(), "subjectAltName=IP:127.0.0.1"],
        cwd=tmp_path,
        check=True,
        capture_output=True,
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "cert", tmp_path / "key")

    def accept():
        connection, address = api.socket.accept()
        return context.wrap_socket(connection, server_side=True), address

    api.get_request = accept
    monkeypatch.setenv(worldbank.ADDRESS_VARIABLE, f"https://127.0.0.1:{api.server_port}/v2")
    with pytest.raises(PopbenchError, match=r"certificate is not trusted.*system trusts"):
        download()
    if sys.platform == "linux":
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "cert"))
        assert len(download().frame) == 4
