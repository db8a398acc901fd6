"""`for_each` runs any analysis for every place in a file."""

import loky
import numpy as np
import pytest
from helpers import read_csv
from report_files import date
from series_figures import outcome_of, panel_titles

import epirun
from epirun.data import download, grid, records
from epirun.workflows import each_variant
from epirun.writers import style

GROWTH = {"Alder": -0.03, "Birch": 0.04, "Cedar": 0.0, "Elm": 0.02}
PEOPLE = {"Alder": 1e6, "Birch": 2e6, "Cedar": 3e6, "Elm": 4e6}
CORI = {"method": "cori", "cases": "cases", "serial_interval": {"mean": 5, "sd": 2}}
MODEL = {
    "model": "sir",
    "start": str(date(0)),
    "days": 70,
    "initial": {"I": 900},
    "parameters": {"T_inf": 5, "Rt": 1.1},
}
FIT = {
    "observe": {"cases": {"output": "cases"}},
    "estimate": {"Rt": {"min": 0.5, "max": 3}, "initial.I": {"min": 10, "max": 1e4}},
}
WHAT_IF = {"baseline": {}, "cut": {"fit": None, "interventions": {"cut": {"from": 60, "multiply": {"Rt": 0.5}}}}}


@pytest.fixture
def places(tmp_path):
    def places(more="", **keys):
        random = np.random.default_rng(0)
        rows = (
            f"{date(day)},{place},{PEOPLE[place]:.0f},{random.poisson(200 * np.exp(growth * day))}\n"
            for day in range(50)
            for place, growth in GROWTH.items()
        )
        (file := tmp_path / "places.csv").write_text("date,place,people,n\n" + "".join(rows) + more)
        return {"for_each": "place", "data": {"cases": {"file": file, "column": "n", "kind": "new"}}} | keys

    return places


@pytest.fixture
def in_processes(monkeypatch):
    """Work is shared out however little there is."""
    monkeypatch.setattr(each_variant, "_SECONDS_WORTH_SHARING", 0)
    monkeypatch.setattr(each_variant, "_FIRST_HERE", 1)
    shared, share = [], each_variant._in_processes

    def watched(*arguments):
        for variant, attempt in share(*arguments):
            shared.append(variant.name)
            yield variant, attempt

    monkeypatch.setattr(each_variant, "_in_processes", watched)
    return shared


def names(table):
    return list(dict.fromkeys(table["variant"]))


def test_each_place_gets_what_it_would_alone_and_is_ranked(places):
    scenario = places(rt=CORI, population={"column": "people"})
    tables = epirun.rt(scenario).tables
    alone = epirun.rt({"data": scenario["data"], "where": {"place": "Elm"}, "rt": CORI}).tables["rt"]
    np.testing.assert_array_equal(tables["rt"]["Rt"][tables["rt"]["variant"] == "Elm"], alone["Rt"])
    summary = tables["summary"]
    assert names(summary) == ["Birch", "Elm", "Cedar", "Alder"] and summary["rank"].tolist() == [1, 2, 3, 4]
    np.testing.assert_allclose(summary["per_100000"], summary["cases_7_days"] / [20, 40, 30, 10])


def test_the_file_is_parsed_once(places, monkeypatch):
    opened = []
    monkeypatch.setattr(records, "read_grid", lambda *given: opened.append(given) or grid.read_grid(*given))
    epirun.rt(places(rt=CORI))
    assert len(opened) == 1


@pytest.mark.parametrize("level", ["scenario", "series"])
def test_where_narrows_the_places(places, level):
    scenario, where = places(rt=CORI), {"where": {"Place": ["elm", "Alder"]}}
    (scenario if level == "scenario" else scenario["data"]["cases"]).update(where)
    table = epirun.rt(scenario).tables["summary"]
    assert names(table) == ["Elm", "Alder"] and table["Rt"][0] > 1 > table["Rt"][1]


def test_a_series_of_one_place_is_shared_by_all(places):
    scenario = places()
    scenario["data"]["capital"] = scenario["data"]["cases"] | {"where": {"place": "Elm"}}
    table = epirun.read_data(scenario).tables["series"]
    assert table["value"][table["series"] == "capital"].reshape(4, -1).std(axis=0).max() == 0


@pytest.mark.parametrize(
    ("chosen", "expected"),
    [(["Elm"], ["Elm/a", "Elm/b"]), (["Elm/b"], ["Elm/b"]), (["a"], [f"{place}/a" for place in GROWTH])],
)
def test_variants_are_repeated_for_each_place(places, chosen, expected):
    scenario = places(rt=CORI, variants={"a": {}, "b": {"rt": CORI | {"window": 14}}})
    assert names(epirun.rt(scenario, variants=chosen).tables["rt"]) == expected


@pytest.mark.parametrize("command", ["rt", "forecast", "read_data", "report"])
def test_bad_data_in_one_place_do_not_stop_the_rest(places, command, tmp_path):
    scenario = places(f"{date(0)},Fir,5,many\n", rt=CORI, forecast={"cases": "cases"})
    with pytest.raises(epirun.RunError, match=r"'Fir' is left out.*places.csv:202: 'many'") as caught:
        getattr(epirun, command)(scenario, out=tmp_path / "out", plots=False)
    table = next(iter(caught.value.result.tables.values()))
    assert set(GROWTH) <= set(table.get("variant", table.get("location")))
    assert any(row["variant"] == "Fir" for row in read_csv(tmp_path / "out" / "warnings.csv"))
    assert command != "report" or "is left out" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_fault_of_all_places_is_one_error(places):
    with pytest.raises(epirun.InputError) as caught:
        epirun.rt(places(rt=CORI | {"cases": "case"}))
    assert len(caught.value.problems) == 1


def test_warnings_are_grouped_by_kind_and_kept_in_full(places):
    more = "".join(f"{date(50)},{place},1,{-1 if place == 'Elm' else 200}\n" for place in GROWTH)
    more += "".join(f"{date(51)},{place},1,{-1 if place == 'Cedar' else 200}\n" for place in GROWTH)
    scenario = places(more, rt=CORI)
    scenario["data"]["cases"]["incomplete"] = 0
    result = epirun.rt(scenario)
    (grouped,) = (text for text in result.warnings if "negative" in text)
    assert grouped.startswith("In 2 of 4 (Cedar and Elm), as in Cedar:") and str(date(51)) in grouped
    table = result.tables["warnings"]
    assert any(str(date(50)) in text for text in table["warning"][table["variant"] == "Elm"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "keys"),
    [
        ("rt", {"rt": CORI}),
        ("forecast", {"forecast": {"cases": "cases"}}),
        ("compare", {"compare": {"cases": "cases", "methods": ["sir"]}}),
        ("fit", MODEL | {"population": 1e8, "fit": FIT}),
    ],
)
def test_other_processes_give_the_same_results(places, in_processes, kernel, command, keys):
    scenario, results = places(f"{date(0)},Fir,5,1\n", **keys), []
    for jobs in (1, 2):
        with pytest.raises(epirun.RunError) as caught:
            getattr(epirun, command)(scenario, jobs=jobs)
        results.append((caught.value.result, str(caught.value)))
    (here, failure), (there, other_failure) = results
    np.testing.assert_equal(dict(there.tables), dict(here.tables))
    assert (there.warnings, other_failure) == (here.warnings, failure)
    assert in_processes[:3] == ["Birch", "Cedar", "Elm"]


def test_the_work_goes_on_where_no_process_can_be_started(places, in_processes, monkeypatch):
    def refuse(*_arguments, **_keywords):
        raise PermissionError

    monkeypatch.setattr(loky, "ProcessPoolExecutor", refuse)
    assert names(epirun.rt(places(rt=CORI), jobs=2).tables["rt"]) == list(GROWTH) and not in_processes


def test_a_place_in_a_line_list_has_zeros_to_the_files_end(tmp_path):
    rows = (f"{date(day)},{place}\n" * 5 for place, days in (("a", 60), ("b", 40)) for day in range(days))
    (tmp_path / "list.csv").write_text("onset,place\n" + "".join(rows) + f"{date(3)},\nSource: the ministry\n")
    result = epirun.rt(
        {"for_each": "place", "data": {"cases": {"file": tmp_path / "list.csv", "kind": "linelist"}}, "rt": CORI}
    )
    assert result.tables["summary"]["verdict"].tolist()[1:] == ["no cases for 20 days"]
    assert "with no 'place', on lines 502, 503" in result.warnings[0]


@pytest.mark.parametrize("reported", [{}, {"reported": "report"}])
def test_a_place_whose_cases_have_just_begun_is_no_fault(tmp_path, reported):
    starts = {"old": 0, "new": 55}
    rows = (
        f"{date(day)},{date(day + n % 2)},{place}\n"
        for place in starts
        for day in range(starts[place], 60)
        for n in range(3)
    )
    (tmp_path / "list.csv").write_text("onset,report,place\n" + "".join(rows))
    series = {"file": tmp_path / "list.csv", "kind": "linelist", "date": "onset", **reported}
    table = epirun.rt({"for_each": "place", "data": {"cases": series}, "rt": CORI}).tables["summary"]
    assert names(table) == ["new", "old"] and table["verdict"][0] == "growing"


def test_every_place_gets_a_panel(places, monkeypatch):
    monkeypatch.setattr(style, "MOST_PANELS", 3)
    monkeypatch.setattr(style, "MOST_OVERLAID", 2)
    for command, stem in (("rt", "rt"), ("forecast", "overview_cases")):
        figures = outcome_of(command, places(rt=CORI, forecast={"cases": "cases"})).figures
        titles = [title.split()[0] for name in (stem, f"{stem}_2") for title in panel_titles(figures[name]())]
        assert titles == ["Birch", "Elm", "Cedar", "Alder"]


def test_the_ranking_plot_shows_each_interval(places):
    outcome = outcome_of("rt", places(rt=CORI))
    axes = outcome.figures["ranking"]().axes[0]
    assert [label.get_text() for label in axes.get_yticklabels()] == names(outcome.summary)
    assert axes.lines[0].get_xdata().tolist() == [outcome.summary["lower"][0], outcome.summary["upper"][0]]


def test_a_population_comes_from_a_file_and_each_place_has_its_own_baseline(places, tmp_path):
    (tmp_path / "people.csv").write_text("name;people\nALDER;1000000\nBirch;2000000\nCedar;3000000\n")
    population = {"file": tmp_path / "people.csv", "by": "name"}
    variants = {"baseline": {}, "cut": {"parameters": {"Rt": 0.5}}}
    with pytest.raises(epirun.RunError, match="no population for 'Elm'") as caught:
        epirun.simulate(places(**MODEL, population=population, variants=variants))
    tables = caught.value.result.tables
    first = {name: column[tables["daily"]["day"] == 0] for name, column in tables["daily"].items()}
    assert (first["S"] + first["I"]).tolist() == [1e6, 1e6, 2e6, 2e6, 3e6, 3e6]
    cases = tables["daily"]["cases"].reshape(3, 2, -1).sum(axis=2)
    np.testing.assert_allclose(tables["summary"]["cases_averted"].reshape(3, 2), cases[:, :1] - cases, atol=1e-3)


@pytest.mark.slow
def test_what_ifs_take_the_fit_of_their_own_place(places, tmp_path, kernel, short_chains):
    fit = FIT | {"posterior": {"draws": 20}}
    scenario = places(**MODEL, population=1e8, fit=fit, variants=WHAT_IF, where={"place": ["Alder", "Birch"]})
    estimates = epirun.fit(scenario, out=tmp_path / "fit", plots=False).tables["estimates"]
    np.testing.assert_allclose(estimates["value"][estimates["parameter"] == "Rt"], [0.85, 1.2], atol=0.02)
    daily = epirun.simulate(tmp_path / "fit" / "fitted.yaml").tables["daily"]
    assert names(daily) == ["Alder/baseline", "Alder/cut", "Birch/baseline", "Birch/cut"]
    before = daily["cases"].reshape(2, 2, -1)[:, :, :59]
    np.testing.assert_allclose(before[:, 0], before[:, 1], rtol=1e-5)
    drawn = epirun.simulate({"extends": tmp_path / "fit" / "fitted.yaml", "draws": tmp_path / "fit" / "draws.csv"})
    assert not drawn.warnings and (drawn.tables["summary"]["cases_averted_lower"][1::2] > 0).all()


def test_the_flags_work_on_a_file_and_a_record_repeats(places, cli):
    file = places()["data"]["cases"]["file"]
    result = cli("rt", file, "--each", "place", "--column", "n", "--through", date(40), "--no-plots")
    assert (
        result.exit_code == 0
        and f"{date(40)}" in result.stdout
        and "Growing in 2 of 4: Birch and Elm." in result.stdout
    )
    assert "every table is identical" in epirun.rerun("outputs/places/rt").findings[-1]


def test_fetch_needs_no_data_to_list_the_files(tmp_path, monkeypatch):
    monkeypatch.setattr(download, "download", lambda *_: tmp_path / "fetched.csv")
    series = {"file": tmp_path / "absent.csv", "url": "https://example.org/a.csv", "sha256": "0" * 64, "kind": "new"}
    assert epirun.fetch({"for_each": "place", "data": {"cases": series}}) == [tmp_path / "fetched.csv"]


def test_the_flags_work_on_a_scenario(places, cli, write):
    places()
    write("period: {until: 2024-01-01}\ndata: {n: {file: places.csv, column: n, kind: new}}\n")
    flags = ["--each", "place", "--variant", "Elm", "--from", date(10), "--through", date(12), "--no-plots"]
    assert cli("data", "scenario.yaml", *flags).exit_code == 0
    assert [row["date"] for row in read_csv("outputs/scenario/data/series.csv")] == [str(date(n)) for n in (10, 11, 12)]


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        ("for_each: plaice\nDATA", [], "Did you mean 'place'?"),
        ("for_each: [place, people]\nDATA", [], "must name one column"),
        ("for_each: place\nmodel: sir", [], "takes its values from the data"),
        ("model: sir", ["--from", "2023-01-01"], "it has none"),
        ("model: sir\npopulation: {column: people}\nDATA", [], "needs `for_each`"),
        ("for_each: place\nmodel: sir\npopulation: {column: n}\nDATA", [], "has different values in 'n'"),
        ("for_each: place\nvariants: {a: {for_each: people}}\nDATA", [], "A variant cannot have `for_each`"),
    ],
)
def test_bad_input_is_refused(places, refused, text, flags, words):
    places()
    assert words in refused(text.replace("DATA", "data: {n: {file: places.csv, column: n, kind: new}}"), *flags)


@pytest.mark.slow
def test_the_report_on_italy_ranks_all_21_regions(public_data, tmp_path):
    series = {"file": public_data / "formats/italy_dpc_regioni.csv", "column": "nuovi_positivi", "kind": "new"}
    scenario = {
        "for_each": "denominazione_regione",
        "data": {"cases": series},
        "rt": CORI,
        "forecast": {"cases": "cases"},
    }
    result = epirun.report(scenario, out=tmp_path)
    table = result.tables["rt"]
    assert table["rank"].tolist() == list(range(1, 22)) and len(result.warnings) < 12
    assert all(name in " ".join(result.findings) for name in table["variant"])
    probabilities = table["probability_above_1"][~np.isnan(table["probability_above_1"])]
    assert (np.diff(probabilities) <= 0).all()
