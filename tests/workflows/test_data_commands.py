import hashlib
import http.server
import threading
from pathlib import Path

import numpy as np
import pytest
from helpers import SCENARIOS, SIR, read_csv, rows_of

import epirun
from epirun.data import download

CONTENT = b"date,cases\n2020-03-02,5\n2020-03-01,3\n2020-03-04,-1\n"
SIMULATED = SCENARIOS / "data/simulated.csv"


@pytest.fixture
def server(monkeypatch, tmp_path):
    """Answers with each of `statuses` in turn, and then with CONTENT."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            served.requests += 1
            status = served.statuses.pop(0) if served.statuses else 200
            if status == "silence":
                released.wait(2)
                return
            self.send_response(status)
            self.send_header("Content-Length", str(len(CONTENT)))
            self.end_headers()
            self.wfile.write(CONTENT)

        def log_message(self, *_):
            pass

    for name, value in {
        "EPIRUN_CACHE": str(tmp_path / "cache"),
        "NO_PROXY": "127.0.0.1",
        "no_proxy": "127.0.0.1",
    }.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(download, "PAUSES", (0, 0, 0))
    monkeypatch.setattr(download, "TIMEOUT", 0.5)
    served, released = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler), threading.Event()
    served.statuses, served.requests = [], 0
    threading.Thread(target=served.serve_forever, args=(0.02,), daemon=True).start()
    yield served
    released.set()
    served.shutdown()
    served.server_close()


def remote(server, content=CONTENT):
    url = f"http://127.0.0.1:{server.server_port}/c.csv"
    return f"data:\n  c: {{file: c.csv, kind: new, url: '{url}', sha256: {hashlib.sha256(content).hexdigest()}}}\n"


def test_only_fetch_downloads_and_it_retries(cli, write, server):
    file = write(remote(server))
    assert "epirun fetch" in cli("data", file).stderr and server.requests == 0
    server.statuses = [503, "silence"]
    assert cli("fetch", file).exit_code == 0 and server.requests == 3
    assert "at hand" in cli("fetch", file).stdout and server.requests == 3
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


def test_data_says_how_it_read_a_file_and_writes_it_as_reported(cli):
    Path("c.csv").write_bytes(CONTENT)
    result = cli("data", "c.csv", "--kind", "new")
    assert Path("outputs/c/data/series.csv").read_text() == "date,value\n2020-03-01,3\n2020-03-02,5\n2020-03-04,-1\n"
    assert "No value for 1 day" in result.stdout and "negative" in result.stderr
    assert Path("outputs/c/data/series.png").exists()
    assert "Did you mean 'cases'" in cli("data", "c.csv", "--column", "casse").stderr


def test_rt_works_straight_from_a_file(cli):
    words = ["rt", SIMULATED, "--column", "cases", "--kind", "new", "--out"]
    assert "COVID-19 is assumed" in cli(*words, "a").stderr
    assert not cli(*words, "b", "--serial-interval", "4.7,2.9", "--no-plots").stderr.count("assumed")
    assert read_csv("a/rt.csv") == read_csv("b/rt.csv")
    assert list(read_csv("a/rt.csv")[0]) == ["variant", "day", "date", "Rt", "sd", "lower", "upper"]
    assert "--population" in cli(*words, "c", "--method", "seir").stderr
    assert "no effect on the method cori" in cli(*words, "c", "--lag", "3").stderr
    assert "not a scenario" in cli("rt", SCENARIOS / "simulated-rt.yaml", "--column", "x").stderr


def test_seir_gives_the_recomputed_values_of_zingano(public_data):
    expected = {
        "Italy": {"05-18": 0.799, "06-06": 0.770, "06-24": 0.836},
        "US": {"05-15": 0.968, "05-27": 0.962, "06-24": 1.123},
        "Argentina": {"05-04": 1.119, "05-24": 1.440, "06-24": 1.343},
    }
    table = epirun.rt(SCENARIOS / "zingano-countries.yaml", variants=list(expected)).tables["rt"]
    for country, values in expected.items():
        found = [rows_of(table, variant=country, date=np.datetime64(f"2020-{date}"))["Rt"][0] for date in values]
        assert found == pytest.approx(list(values.values()), abs=0.02)


def test_an_estimate_of_rt_drives_a_simulation(tmp_path, engine):
    estimated = epirun.rt(SCENARIOS / "simulated-rt.yaml", variants=["renewal"], out=tmp_path, plots=False).tables["rt"]
    series = {"file": tmp_path / "rt.csv", "date": "date", "column": "Rt", "kind": "level"}
    scenario = SIR | {
        "start": "2020-03-22",
        "days": 40,
        "population": 1e13,
        "parameters": {"Rt": {"series": "r"}},
        "data": {"r": series},
    }
    rows = epirun.simulate(scenario, engine=engine).tables["daily"]
    assert rows["Rt"].tolist() == estimated["Rt"][20:60].tolist()
    assert rows["I"][-1] == pytest.approx(10 * np.exp((rows["Rt"][:-1] - 1).sum() / 4), rel=1e-6)
    mean = epirun.simulate(scenario | {"initial": {"I": 1e5}, "stochastic": {"runs": 20}}).tables["daily"]["I"][-1]
    assert mean == pytest.approx(1e4 * rows["I"][-1], rel=0.02)


def test_a_label_left_in_html_is_not_dropped_silently(write):
    file = write("date,area,n\n2020-03-01,<b>Bern</b>&nbsp;,1\n2020-03-02,Bern,2\n", "c.csv")
    result = epirun.read_data(file, {"kind": "new", "where": {"area": "Bern"}})
    assert "left out" in result.warnings[0]
