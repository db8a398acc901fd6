"""Where the draws come from, which of them the search sees, and how the work is shared out."""

import numpy as np
import pytest
from decisions import ANY_CUT, CUT, UNCERTAIN_RT, answer, highest_safe_r, least
from helpers import SCENARIOS, contents, row_of

import epirun
from epirun.analysis.decision.search import PolicySearch

pytestmark = pytest.mark.usefixtures("kernel")
FEW_DRAWS = {"days": 200, "draws": UNCERTAIN_RT["draws"] | {"count": 200}}


def with_file(write, values):
    return CUT | {"draws": write("Rt\n" + "\n".join(map(str, values)), "draws.csv")}


def test_a_sorted_file_is_halved_at_random(write):
    values = np.linspace(2, 3, 400)
    result = epirun.optimise(with_file(write, values) | least(probability=0.8))
    found = answer(result)
    is_safe = values * (1 - found["cut"]) <= highest_safe_r()
    assert is_safe.mean() == pytest.approx(0.8, abs=0.06)
    # The searched half has the probability that was asked for, and the other half has the rest.
    assert found["capacity_probability"] == pytest.approx(2 * is_safe.mean() - 0.8, abs=0.006)
    assert "of 200 draws that the search did not use" in result.findings[0]


@pytest.mark.parametrize("count", [3, 400])
def test_a_condition_without_a_probability_holds_in_every_row_of_a_file(write, count):
    result = epirun.optimise(with_file(write, np.linspace(2, 3, count)) | least())
    assert answer(result)["cut"] == pytest.approx(1 - highest_safe_r() / 3, abs=3e-4)
    assert f"holds in all {count} draws, which the search used too" in result.findings[0]


def test_too_few_draws_for_a_probability_are_warned_of():
    assert "too few to search for a probability of 99%" in " ".join(
        epirun.optimise(CUT | FEW_DRAWS | least(probability=0.99)).warnings
    )


def test_stochastic_runs_are_checked_on_other_runs(tmp_path):
    scenario = CUT | {"population": 300, "days": 40, "initial": {"I": 5}, "stochastic": {"runs": 60}}
    section = least(choose={"cut": {"values": [0.1, 0.3, 0.5, 0.7]}}, probability=0.8, holds="most_ill <= 25")
    found = answer(epirun.optimise(scenario | section))
    peaks = {
        cut: epirun.simulate(scenario | {"stochastic": {"runs": 180}}, set={"cut": cut}).tables["runs"]["most_ill"]
        for cut in (0.3, 0.5)
    }
    assert np.mean(peaks[0.3][:60] <= 25) < 0.8 <= np.mean(peaks[0.5][:60] <= 25) and found["cut"] == 0.5
    assert found["capacity_probability"] == np.mean(peaks[0.5][60:] <= 25)


def test_the_results_do_not_depend_on_the_jobs_or_a_cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    scenario = CUT | {"days": 200} | UNCERTAIN_RT | least(probability=0.9)

    def files(name, **keywords):
        epirun.optimise(scenario, out=tmp_path / name, plots=False, **keywords)
        return {file: content for file, content in contents(tmp_path / name).items() if file != "run.json"}

    alone = files("one", jobs=1)
    assert files("three", jobs=3) == alone
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp://", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert files("cluster", scheduler=cluster.scheduler_address) == alone


def test_an_interrupt_keeps_the_best_so_far(tmp_path, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(PolicySearch, "_refined", interrupted)
    with pytest.raises(KeyboardInterrupt) as stopped:
        epirun.optimise(CUT | least(), out=tmp_path, plots=False)
    found = answer(stopped.value.result)
    assert found["status"] == "interrupted" and found["cut"] == pytest.approx(0.43, abs=0.01)
    assert "only the nearest" in (tmp_path / "optimal.yaml").read_text()


FITTED = {
    "model": {"extends": "seir", "outputs": {"onsets": {"count": "onset"}}},
    "population": 5e6,
    "start": "2020-03-02",
    "days": 60,
    "initial": {"E": 60, "I": 40},
    "parameters": {"T_inc": 3, "T_inf": 4, "cut": 0},
    "data": {
        "reported": {
            "file": SCENARIOS / "data/simulated.csv",
            "column": "cases",
            "kind": "new",
            "through": "2020-04-12",
        }
    },
    "fit": {
        "observe": {
            "reported": {"output": "cases", "reporting": 0.5, "delay": {"mean": 5, "sd": 2.6}, "weekday": True}
        },
        "estimate": {"Rt": {"min": 0.1, "max": 8, "random_walk": {"every": 14, "sd": 0.05}}},
        "posterior": {"draws": 200},
    },
    "project": {"weeks": 4},
    "interventions": {"distancing": {"multiply": {"Rt": "1 - cut"}}},
    "metrics": {"reports": {"total": "cases"}, "all": {"total": "onsets"}},
}


@pytest.fixture(scope="module")
def from_data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("from-data")
    return epirun.optimise(FITTED | least(probability=0.9, holds="reports <= 60000"), out=folder, plots=False)


def test_a_decision_goes_on_from_the_fit_as_a_projection_does(from_data):
    found = answer(from_data)
    later = {"interventions": {"distancing": {"from": "2020-04-13", "multiply": {"Rt": 1 - found["cut"]}}}}
    projected = epirun.project(FITTED | {"variants": {"baseline": {}, "later": later}}).tables["summary"]
    for end in ("reports_lower", "reports_upper", "all_upper"):
        assert found[end] == pytest.approx(row_of(projected, variant="later")[end], rel=0.03)
    assert 0.05 < found["cut"] < 0.85 and found["reports"] < 60_000 < found["reports_upper"]
    assert any("It takes effect from 2020-04-13 on" in warning for warning in from_data.warnings)
    assert "from 2020-04-13 through 2020-05-10" in " ".join(from_data.findings)


def test_the_optimal_scenario_of_a_fit_keeps_the_past_and_the_window(from_data):
    simulated = epirun.simulate(from_data.folder / "optimal.yaml").tables
    assert simulated["daily"]["cut"][41:43] == pytest.approx([0, answer(from_data)["cut"]])
    assert simulated["summary"]["all"] == pytest.approx([answer(from_data)["all"]], rel=1e-5)


def test_a_date_within_the_data_is_not_chosen():
    scenario = FITTED | {"parameters": {"T_inc": 3, "T_inf": 4, "begins": "2020-04-20"}}
    scenario["interventions"] = {"lockdown": {"from": "begins", "multiply": {"Rt": 0.4}}}
    choose = {"begins": {"min": "2020-03-10", "max": "2020-04-25"}}
    result = epirun.optimise(scenario | {"optimise": {"choose": choose, "minimise": "all"}})
    assert answer(result)["begins"] == 42
    assert "rests on its lower bound, the first day after the data" in " ".join(result.findings)


def test_an_estimated_parameter_cannot_be_chosen():
    with pytest.raises(epirun.InputError, match="'Rt' is estimated or drawn, and so cannot be chosen too"):
        epirun.optimise(FITTED | {"optimise": {"choose": ANY_CUT | {"Rt": {"min": 1, "max": 2}}, "minimise": "all"}})


def test_a_projection_counts_what_is_averted_and_only_the_observed_output_as_reported():
    scenario = FITTED | {"interventions": None, "parameters": {"T_inc": 3, "T_inf": 4, "effect": 0.5}}
    scenario["metrics"] = FITTED["metrics"] | {"saved": {"value": "averted(cases)"}}
    scenario["draws"] = {"sample": {"effect": {"values": [0.5, 1]}}}
    later = {"interventions": {"distancing": {"from": "2020-04-13", "multiply": {"Rt": "effect"}}}}
    table = epirun.project(scenario | {"variants": {"baseline": {}, "later": later}}).tables["summary"]
    assert table["saved_upper"] == pytest.approx(table["reported_averted_upper"], rel=0.03)
    assert table["saved_lower"].tolist() == [0, 0] and table["saved_upper"][1] > 1e4
    # Half are reported, and later.
    assert table["all"][0] > 2 * table["reports"][0]


def test_a_report_sweeps_over_the_draws_of_its_fit(tmp_path):
    scenario = FITTED | {"project": None, "interventions": {"distancing": {"from": 42, "multiply": {"Rt": "1 - cut"}}}}
    scenario["sweep"] = {"vary": {"cut": {"values": [0, 0.9]}}, "over_draws": True}
    scenario["optimise"] = {"subject_to": {"few": {"holds": "all < 100000", "probability": 0.5}}}
    swept = epirun.report(scenario, out=tmp_path).tables["sweep"]
    assert [row_of(swept, metric="few_probability")[end] for end in ("lowest", "highest")] == [0, 1]
