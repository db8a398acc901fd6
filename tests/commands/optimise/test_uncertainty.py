"""Where the draws come from, which of them the search sees, and how the work is shared out."""

import numpy as np
import pytest
from decisions import CUT, UNCERTAIN_RT, answer, highest_safe_r, least
from helpers import contents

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


@pytest.mark.slow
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
