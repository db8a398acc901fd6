import json
import os
import re
import shutil
import subprocess

import pytest
from helpers import SCENARIOS, SIR
from outbreaks import fit_scenario, noisy_cases, write_series

import epirun

HOSTILE = "<script>document.title='run'</script><img src=x onerror=alert(1)> {{ 7 * 7 }}"
# Loads the report into a frame as wide as a phone, and writes down what the browser made of it.
PROBE = """<iframe id=f width=360 height=800 src="report.html" style="border:0"></iframe><pre id=o></pre><script>
f.onload = () => { const d = f.contentDocument; o.textContent = JSON.stringify({
  width: d.documentElement.scrollWidth, title: d.title, scripts: d.scripts.length,
  images: [...d.images].map(i => i.naturalWidth), text: d.querySelector('header p').textContent.length }) }
</script>"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("report")
    scenario = SIR | {
        "name": "a <b>name",
        "description": HOSTILE,
        "start": "2020-03-02",
        "variants": {HOSTILE: {}, "baseline": {"parameters": {"Rt": 3}}},
        "interventions": {"late": {"from": 500, "set": {"T_inf": 1}}},
        "data": {"c": {"file": SCENARIOS / "data/simulated.csv", "column": "cases", "kind": "new"}},
        "rt": {"method": "ratio", "cases": "c"},
        "forecast": {"cases": "c"},
        "sweep": {"scale": {"Rt": {"values": [0.9, 1.1]}}},
    }
    epirun.report(scenario, out=out)
    return out


def test_the_page_holds_every_part_and_needs_nothing_else(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert re.findall(r'<section id="(\w+)"', page) == [
        "rt",
        "forecast",
        "simulate",
        "sweep",
        "model",
        "assumptions",
        "provenance",
    ]
    assert all(link.startswith(("data:image/png", "#")) for link in re.findall(r'(?:src|href)="([^"]*)"', page))
    assert all(words in page for words in ("dS/dt", "fewer cases", "outside the run", "simulated.csv", "{{ 7 * 7 }}"))
    assert "<script" not in page and str(SCENARIOS) not in page


def test_in_a_browser_it_fits_a_phone_keeps_text_as_text_and_prints(folder, tmp_path):
    if not shutil.which("chromium"):
        pytest.skip("needs Chromium")

    def chromium(*words):
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
        flags = ["--headless", "--disable-gpu", "--no-first-run", f"--user-data-dir={tmp_path}", *quiet]
        flags += ["--no-sandbox"] * (os.geteuid() == 0)
        return subprocess.run(
            ["chromium", *flags, *words], capture_output=True, text=True, check=True, timeout=120
        ).stdout

    (folder / "probe.html").write_text(PROBE)
    shown = chromium("--allow-file-access-from-files", "--dump-dom", (folder / "probe.html").as_uri())
    found = json.loads(re.search(r'<pre id="o">(.*?)</pre>', shown)[1])
    assert found["width"] <= 360
    assert (found["title"], found["scripts"], found["text"]) == ("a &lt;b&gt;name", 0, len(HOSTILE))
    assert len(found["images"]) >= 7 and min(found["images"]) > 400
    chromium(f"--print-to-pdf={tmp_path / 'report.pdf'}", (folder / "report.html").as_uri())
    assert 2 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "report.pdf").read_bytes())) <= 10


def test_after_a_fit_the_variants_run_with_its_values_and_uncertainty(tmp_path, kernel):
    scenario = fit_scenario(write_series(tmp_path, noisy_cases(0))) | {"days": 90}
    scenario["fit"]["posterior"] = {"draws": 100}
    scenario["variants"] = {"baseline": {}, "late": {"interventions": {"l": {"from": 56, "multiply": {"Rt": 0.5}}}}}
    table = epirun.report(scenario, out=tmp_path / "out", plots=False).tables["simulate"]
    assert table["total_cases"][0] == pytest.approx(76_700, rel=0.02)
    assert 0 < table["cases_averted_lower"][1] < table["cases_averted_upper"][1] < 2000


def test_an_output_is_shown_whatever_its_name(tmp_path):
    epirun.report(SIR | {"model": {"extends": "sir", "outputs": {"scattered": {"level": "I / 2"}}}}, out=tmp_path)
    assert "<figcaption>Scattered, day by day." in (tmp_path / "report.html").read_text(encoding="utf-8")
