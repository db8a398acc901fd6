"""Features in combination, from an untidy file to a report and its rerun."""

import json

import pytest
from helpers import read_csv
from release.late_places import DAYS, FALLING, GROWING, PLACES, cases, late_scenario


@pytest.fixture
def shared(cli, write, tmp_path, kernel):
    """Run a command and a report, and repeat both. Gives the command's summary by variant, and the report's text."""

    def shared(command, scenario):
        path = write(json.dumps(scenario, ensure_ascii=False))
        for name in (command, "report"):
            result = cli(name, path, "--out", name, "--jobs", 1, "--no-plots")
            assert result.exit_code == 0, result.output
            again = cli("rerun", f"{name}/run.json", "--out", f"{name}-again", "--jobs", 1, "--no-plots")
            assert again.exit_code == 0 and "The numbers agree" in again.stdout, again.output
        summary = {row["variant"]: row for row in read_csv(tmp_path / command / "summary.csv")}
        reported = read_csv(tmp_path / "report" / f"{command}.csv")
        assert [row["variant"] for row in reported] == list(summary)
        for row in reported:
            # A report's tables give a day by its number.
            assert all(summary[row["variant"]][name] == value for name, value in row.items() if "week" not in name)
        return summary, result.stdout

    return shared


@pytest.mark.slow
def test_each_place_is_projected_from_its_nowcast(shared, tmp_path):
    summary, text = shared("project", late_scenario(tmp_path, nowcast={"cases": "cases"}))
    # Taken as they stand, the last days would turn the growth into a fall.
    for place in PLACES:
        assert float(summary[place]["cases_total"]) == pytest.approx(cases(place, DAYS, DAYS + 14), rel=0.1)
    # The report favours no place.
    assert text.count(f"{GROWING}: ") == text.count(f"{FALLING}: ") > 0


@pytest.mark.slow
def test_a_decision_goes_on_from_a_fit_that_drifts(shared, tmp_path):
    limit = round(0.7 * cases(GROWING, DAYS, DAYS + 14))
    scenario = late_scenario(tmp_path, [GROWING], metrics={"ill": {"total": "cases"}})
    scenario["parameters"]["cut"] = 0
    scenario["interventions"] = {"distancing": {"from": DAYS, "multiply": {"Rt": "1 - cut"}}}
    scenario["optimise"] = {
        "choose": {"cut": {"min": 0, "max": 0.9}},
        "minimise": "cut",
        "subject_to": {"cap": {"holds": f"ill <= {limit}", "probability": 0.9}},
    }
    summary, text = shared("optimise", scenario)
    answer = summary[GROWING]
    assert answer["status"] == "ok" and 0.1 < float(answer["cut"]) < 0.4
    assert float(answer["cap_probability"]) == pytest.approx(0.9, abs=0.1)
    assert 0.85 * limit < float(answer["ill"]) < limit
    assert "The least 'cut' that meets 'cap'" in text
