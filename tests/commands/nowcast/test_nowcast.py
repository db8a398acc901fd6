import numpy as np
import pytest
import report_files as files
from helpers import read_csv
from report_files import date

import epirun
from epirun.hubverse import LEVELS

REPORTS = files.cells(200 * 1.02 ** np.arange(70))
FINAL = REPORTS.sum(axis=1)


def at(table, level):
    return {name: column[np.isclose(table["quantile"], level)] for name, column in table.items()}


@pytest.mark.parametrize("step", [1, 7])
def test_every_form_gives_the_same_nowcast_near_the_truth(tmp_path, step):
    first, *others = (
        epirun.nowcast(files.scenario(tmp_path, REPORTS, form, step)).tables["nowcast"] for form in files.FORMS
    )
    assert list(first) == ["variant", "as_of", "date", "observed", "quantile", "value"]
    np.testing.assert_array_equal(first["quantile"], np.tile(LEVELS, 4))
    for other in others:
        np.testing.assert_array_equal(other["value"], first["value"])
    assert at(first, 0.5)["date"].tolist() == [date(step * day).item() for day in range(66, 70)]
    assert at(first, 0.5)["observed"].tolist() == [REPORTS[66 + k, : 4 - k].sum() for k in range(4)]
    assert (at(first, 0.01)["value"] <= FINAL[-4:]).all() and (FINAL[-4:] <= at(first, 0.99)["value"]).all()
    np.testing.assert_allclose(at(first, 0.5)["value"], FINAL[-4:], rtol=0.12)


def test_the_delay_is_learnt_and_stated(tmp_path):
    result = epirun.nowcast(files.scenario(tmp_path, REPORTS))
    np.testing.assert_allclose(result.tables["delay"]["share_reported"], files.SHARES.cumsum(), atol=0.02)
    assert "complete after 4 days" in result.findings[0]


def test_a_window_sums_its_days(tmp_path):
    section = {"window": 7, "days": 10, "max_delay": 6}
    median = at(epirun.nowcast(files.scenario(tmp_path, REPORTS, nowcast=section)).tables["nowcast"], 0.5)
    sums = np.convolve(FINAL, np.ones(7), "valid")[-10:]
    assert median["value"][:4].tolist() == median["observed"][:4].tolist() == sums[:4].tolist()
    np.testing.assert_allclose(median["value"], sums, rtol=0.04)


@pytest.mark.parametrize("form", files.FORMS)
def test_a_replay_equals_the_nowcasts_of_the_files_of_those_days(tmp_path, form):
    section = {"cases": "cases", "from": str(date(40)), "through": str(date(55)), "every": 10}
    replay = epirun.nowcast(files.scenario(tmp_path, REPORTS, form, nowcast=section)).tables["nowcast"]
    then = [epirun.nowcast(files.scenario(tmp_path, REPORTS[: day + 1], form)).tables["nowcast"] for day in (40, 50)]
    for name in ("as_of", "date", "observed", "value"):
        np.testing.assert_array_equal(replay[name], np.concatenate([table[name] for table in then]))


def test_scaled_counts_give_a_scaled_nowcast(tmp_path):
    scenario = files.scenario(tmp_path, REPORTS)
    once = epirun.nowcast(scenario).tables["nowcast"]["value"]
    scenario["data"]["cases"]["scale"] = 2.5
    np.testing.assert_allclose(epirun.nowcast(scenario).tables["nowcast"]["value"], 2.5 * once)


def test_snapshots_of_a_running_total_are_nowcast_as_new_counts(tmp_path):
    totals, days = REPORTS.cumsum(axis=1), range(70)
    counts = [[totals[row, min(now - row, 4)] for row in range(now + 1)] for now in days]
    rows = (f"{date(row)},{date(now)},{n}\n" for now in days for row, n in enumerate(np.cumsum(counts[now])))
    (tmp_path / "totals.csv").write_text("date,report,n\n" + "".join(rows))
    data = {"n": {"file": tmp_path / "totals.csv", "kind": "cumulative", "as_of": "report"}}
    median = at(epirun.nowcast({"data": data}).tables["nowcast"], 0.5)
    np.testing.assert_allclose(median["value"], FINAL[-4:], rtol=0.12)


def test_the_command_takes_a_bare_file_and_can_be_repeated(cli, write):
    file = write(files.line_list(REPORTS[:30]), "cases.csv")
    flags = ["--kind", "linelist", "--date", "onset", "--reported", "report", "--max-delay", 5, "--no-plots"]
    assert cli("nowcast", file, *flags, "--dates", f"{date(20)}:{date(24)}", "--every", 2, "--days", 1).exit_code == 0
    assert {row["as_of"] for row in read_csv("outputs/cases/nowcast/nowcast.csv")} == {
        str(date(n)) for n in (20, 22, 24)
    }
    assert "every table is identical" in epirun.rerun("outputs/cases/nowcast").findings[-1]


def test_a_short_history_is_said_to_be_short(tmp_path):
    result = epirun.nowcast(files.scenario(tmp_path, REPORTS[:12], nowcast={"max_delay": 30}))
    assert "delays of up to 11 days only" in result.warnings[0]


def test_a_complete_triangle_has_nothing_to_come(public_data):
    series = {"file": public_data / "nowcast/nowcast_triangle.csv.gz", "kind": "new", "where": {"stratum": "DE-NI"}}
    result = epirun.nowcast({"data": {"admissions": series}, "nowcast": {"max_delay": 40}})
    np.testing.assert_array_equal(result.tables["nowcast"]["value"], result.tables["nowcast"]["observed"])
    assert result.findings[0].startswith("Nothing is still to come")


@pytest.mark.parametrize(
    ("series", "section", "words"),
    [
        ("", "{cases: n}", "no report dates to nowcast from"),
        ("", "{}", "No series under `data` has report dates"),
        (", reported: report", "{cases: m}", "no series 'm'"),
        (", reported: report", "false", "asks for no nowcast"),
        (", reported: report, incomplete: 3", "{}", "`incomplete` has no effect"),
        (", reported: report, as_of: report", "{}", "Both `reported` and `as_of`"),
        (", reported: report", "{from: 2024-01-01}", "begins after the last report"),
        (", reported: report", "{through: 2020-01-01}", "Nothing of 'n' was known"),
        (", reported: report", "{through: 2023-01-02}", "too little history"),
        (", reported: report", "{from: 12}", "not a date"),
        (", reported: report", "{every: 2}", "no effect without `from`"),
        (", reported: report", "{window: 200}", "Shorten `window`"),
        (", reported: report", "{max_dely: 2}", "max_delay"),
    ],
)
def test_bad_input_is_refused_with_its_line(refused, write, series, section, words):
    write(files.additions(REPORTS), "n.csv")
    text = f"data:\n  n: {{file: n.csv, kind: new, date: onset, combine: sum{series}}}\nnowcast: {section}\n"
    message = refused(text, command="nowcast")
    assert words in message and "scenario.yaml:" in message


def test_a_max_delay_that_is_too_short_is_said_to_be(tmp_path):
    (warning,) = epirun.nowcast(files.scenario(tmp_path, REPORTS, nowcast={"max_delay": 2})).warnings
    assert warning.startswith(("22%", "23%", "24%")) and "after more than 2 days" in warning


def test_the_kind_of_a_bare_file_is_found_only_where_it_is_clear(cli, write):
    cases = files.line_list(REPORTS[:20])
    with_ages = cases.replace("\n", ",40\n").replace("report,40", "report,age")
    listed, counted, unclear = (
        cli("nowcast", write(text, "a.csv"), "--reported", "report", "--no-plots")
        for text in (cases, files.additions(REPORTS[:20]), with_ages)
    )
    assert listed.exit_code == 0 and listed.stdout == counted.stdout and "read as one case" in listed.stderr
    assert unclear.exit_code == 2 and "--kind linelist" in unclear.stderr
