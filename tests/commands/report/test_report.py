import json
import re
import shutil

import numpy as np
import pytest
from helpers import SCENARIOS, SIR
from manual.browser import chromium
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
def folder(tmp_path_factory, rough_plots):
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
    with pytest.MonkeyPatch.context() as patch:
        # The browser measures the images.
        patch.setattr("matplotlib.figure.Figure.savefig", rough_plots.finished)
        epirun.report(scenario, out=out)
    return out


@pytest.mark.slow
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
    assert all(words in page for words in ("dS/dt", "fewer than in", "outside the run", "simulated.csv", "{{ 7 * 7 }}"))
    assert "<script" not in page and str(SCENARIOS) not in page


@pytest.mark.slow
def test_in_a_browser_it_fits_a_phone_keeps_text_as_text_and_prints(folder, tmp_path):
    if not shutil.which("chromium"):
        pytest.skip("needs Chromium")

    (folder / "probe.html").write_text(PROBE)
    shown = chromium("--allow-file-access-from-files", "--dump-dom", (folder / "probe.html").as_uri())
    found = json.loads(re.search(r'<pre id="o">(.*?)</pre>', shown)[1])
    assert found["width"] <= 360
    assert (found["title"], found["scripts"], found["text"]) == ("a &lt;b&gt;name", 0, len(HOSTILE))
    assert len(found["images"]) >= 7 and min(found["images"]) > 400
    chromium(f"--print-to-pdf={tmp_path / 'report.pdf'}", (folder / "report.html").as_uri())
    assert 2 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "report.pdf").read_bytes())) <= 10


@pytest.mark.slow
def test_after_a_fit_the_variants_run_with_its_values_and_uncertainty(tmp_path, kernel):
    scenario = fit_scenario(write_series(tmp_path, noisy_cases(0))) | {"days": 90}
    scenario["fit"]["posterior"] = {"draws": 100}
    scenario["variants"] = {"baseline": {}, "late": {"interventions": {"l": {"from": 56, "multiply": {"Rt": 0.5}}}}}
    table = epirun.report(scenario, out=tmp_path / "out", plots=False).tables["simulate"]
    assert table["total_cases"][0] == pytest.approx(76_700, rel=0.02)
    assert 0 < table["cases_averted_lower"][1] < table["cases_averted_upper"][1] < 2000
    opening = opening_of((tmp_path / "out/report.html").read_text(encoding="utf-8"))
    assert "holds 95% of the runs" in opening and "best fit alone" not in opening and "<dt>" not in opening


@pytest.mark.slow
def test_without_draws_the_opening_has_the_intervals_of_the_fit_and_says_what_it_assumes(tmp_path, kernel):
    scenario = fit_scenario(write_series(tmp_path, noisy_cases(0)), reporting=0.8)
    scenario["variants"] = {"baseline": {}, "late": {"interventions": {"l": {"from": 56, "multiply": {"Rt": 0.5}}}}}
    opening = opening_of(page := page_of(scenario, tmp_path / "out"))
    assert "best fit alone" in opening and "include what goes unreported" in opening
    assert "<dt>Reproduction number" not in opening and "The simulation runs for 56 days." in opening
    fitted = epirun.fit(scenario, variants=["baseline"]).tables["summary"]
    _, lower, _, upper = rows_in(opening)[1][2].replace(",", "").split()
    assert float(lower) == pytest.approx(fitted["total_cases_lower"][0], rel=0.005)
    assert float(upper) == pytest.approx(fitted["total_cases_upper"][0], rel=0.005)
    assert ["Fit to reported", "all", "measures cases, share reported 0.8"] in rows_in(page)
    assert re.fullmatch(r"[\d.]+ \(fitted\)", next(row[2] for row in rows_in(page) if row[0] == "Initial I"))


@pytest.mark.parametrize("share", ["1", "1.0", "2 / 2"])
def test_a_share_of_one_leaves_nothing_unreported_however_it_is_written(tmp_path, kernel, share):
    opening = opening_of(page_of(fit_scenario(write_series(tmp_path, noisy_cases(0)), reporting=share), tmp_path / "o"))
    assert "rest on its fit" in opening and "unreported" not in opening


def test_an_output_is_shown_whatever_its_name(tmp_path):
    epirun.report(SIR | {"model": {"extends": "sir", "outputs": {"scattered": {"level": "I / 2"}}}}, out=tmp_path)
    assert "<figcaption>Scattered, over the course" in (tmp_path / "report.html").read_text(encoding="utf-8")


def page_of(scenario, folder, **keywords):
    """The report's text, without its plots, which are slow to draw."""
    epirun.report(scenario, out=folder, plots=False, **keywords)
    return (folder / "report.html").read_text(encoding="utf-8")


def rows_in(html):
    cells = (
        re.findall(r"<t[hd][^>]*>(.*?)</t[hd]>", row, re.DOTALL) for row in re.findall(r"<tr>.*?</tr>", html, re.DOTALL)
    )
    return [[re.sub(r"<.*?>", "", cell) for cell in row] for row in cells]


def opening_of(page):
    return page[page.index('<section class="brief"') : page.index("<nav>")]


def test_it_opens_with_the_variants_in_a_small_table_and_the_figure_that_compares_them(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    (image,) = re.findall(r'<img src="([^"]*)" alt="([^"]*)"', opening_of(page))
    assert "cases" in image[1].lower() and page.count(image[0]) == 1
    assert rows_in(opening_of(page))[0] == ["Variant", "Peak cases a day", "Total cases", "Cases averted"]
    assert 1 <= opening_of(page).count("<dt>") <= 4
    headings = [heading for table in re.findall(r"<thead>.*?</thead>", page) for heading in rows_in(table)[0]]
    assert {heading for heading in headings if "_" in heading or heading[0].islower()} <= {"baseline"}


def test_tables_have_the_labels_units_and_dates(tmp_path):
    scenario = SIR | {"start": "2026-01-05", "variants": {"slow": {"parameters": {"R0": 2}}, "fast": {}}}
    scenario["parameters"] = {"R0": {"value": 3, "label": "Spread"}, "Rt": "R0"}
    scenario["interventions"] = {"cut": {"from": 90, "multiply": {"Rt": 0.5}}}
    scenario["metrics"] = {"most": {"peak": "I", "label": "Most ill", "unit": "people"}, "worst": {"peak_day": "I"}}
    summary, rows = epirun.simulate(scenario).tables["summary"], rows_in(page_of(scenario, tmp_path))
    date = str(np.datetime64("2026-01-05") + int(summary["worst"][1]))
    assert rows[0] == ["Variant", "Most ill (people)", "Worst"]
    assert rows[2] == ["fast", f"{round(summary['most'][1], -3):,.0f}", date]
    assert ["Spread, R0", "slow", "2"] in rows and ["Population", "all", "1,000,000"] in rows
    assert rows[-1][-1] == "multiplies Rt by 0.5, from day 90 (2026-04-05)"


def test_no_variant_is_left_out_in_silence(tmp_path):
    variants = {f"v{index}": {"parameters": {"Rt": 2 + index / 10}} for index in range(20)}
    variants["v19"]["parameters"]["T_inf"] = 3
    page = page_of(SIR | {"variants": variants}, tmp_path)
    assert "from v0 to v19, over all 20 variants" in opening_of(page) and "<table" not in opening_of(page)
    assert ["", "v19", "3"] in rows_in(page) and ["", "the others", "8 more values"] in rows_in(page)


@pytest.mark.slow
def test_vector_plots_are_written_beside_the_page(tmp_path):
    epirun.report(SIR, out=tmp_path, plot_format="pdf")
    shown = (tmp_path / "report.html").read_text(encoding="utf-8").count("<img")
    assert len(list(tmp_path.glob("*.pdf"))) == shown and (tmp_path / "simulate_cases.pdf").exists()


def test_an_interval_stands_under_its_own_value(tmp_path):
    data = {
        name: {"file": SCENARIOS / "data/simulated.csv", "column": name, "kind": "new"} for name in ("cases", "deaths")
    }
    cori = {"method": "cori", "cases": "cases", "serial_interval": {"mean": 7, "sd": 5}}
    compare = {"cases": "cases", "deaths": "deaths", "methods": ["logistic"]}
    # The first variant has no interval, so the columns of the second's come last.
    variants = {"ratio": {"rt": {"method": "ratio", "cases": "cases"}}, "cori": {"rt": cori, "compare": compare}}
    scenario = {"data": data, "period": {"through": "2020-05-10"}, "variants": variants}
    tables = epirun.report(scenario, out=tmp_path, plots=False).tables
    rows = rows_in((tmp_path / "report.html").read_text(encoding="utf-8"))
    for start, heading, table, row in (
        ("cori", "R", "rt", 1),
        ("Logistic curve", "Projected final cases", "compare", 0),
    ):
        column = next(cells.index(heading) for cells in rows if heading in cells)
        _, lower, _, upper = next(cells for cells in rows if cells[0] == start)[column].replace(",", "").split()
        assert [float(lower), float(upper)] == pytest.approx(
            [tables[table][end][row] for end in ("lower", "upper")], rel=0.01
        )


def test_a_metric_may_have_the_name_of_a_column_or_of_an_intervals_end(tmp_path):
    metrics = {"mean": {"peak": "I", "label": "Most ill"}, "mean_lower": {"final": "I"}, "mean_upper": {"final": "R"}}
    rows = rows_in(page_of(SIR | {"metrics": metrics, "sweep": {"vary": {"Rt": {"values": [2, 3]}}}}, tmp_path))
    assert ["Most ill", "Mean lower", "Mean upper"] in rows and ["Result", "Lowest", "Mean", "Highest"] in rows
    assert sum(cells[0] == "Most ill" for cells in rows) == 2


def test_variants_that_differ_in_a_metric_or_a_start_keep_their_own_units_and_dates(tmp_path):
    load = {"value": "100 * I / population", "at": 0, "label": "Share ill", "unit": "%"}
    metrics = {
        "load": {"value": "I", "at": 0, "label": "Most ill", "unit": "people"},
        "many": {"first_day": "I", "above": 100},
    }
    variants = {"a": {"start": "2024-01-01"}, "b": {"start": "2024-03-01", "metrics": {"load": load}}}
    variants["c"] = {"start": "2024-01-01", "metrics": {"many": {"value": "I", "at": 0}}}
    assert rows_in(opening_of(page_of(SIR | {"metrics": metrics, "variants": variants}, tmp_path))) == [
        ["Variant", "Load", "Many"],
        ["a", "10 people", "2024-01-08"],
        ["b", "0.001%", "2024-03-08"],
        ["c", "10 people", "10"],
    ]


def test_a_scenario_whose_metrics_are_all_empty_has_a_report(tmp_path):
    assert "never rises above" in page_of(SIR | {"metrics": {"never": {"first_day": "I", "above": 1e9}}}, tmp_path)
