import known_epidemics as known
import numpy as np
import pytest

from epirun.analysis.rt.cori import posterior
from epirun.commands.rt.methods.cori import by_cori
from epirun.errors import InputError
from epirun.observation.delays import serial_interval_weights

THEIR_NAMES = {"Rt": "Mean(R)", "sd": "Std(R)", "lower": "Quantile.0.025(R)", "upper": "Quantile.0.975(R)"}
COVID, FLU = serial_interval_weights(4.7, 2.9), serial_interval_weights(2.6, 1.5)


@pytest.mark.parametrize(
    ("cases", "interval", "expected"),
    [
        (("epiestim/Flu2009_incidence.csv", "I"), "Flu2009", "Example1_Flu2009_non_parametric_si"),
        (("epiestim/Flu2009_incidence.csv", "I"), FLU, "Example3_Flu2009_parametric_si"),
        (("epiestim/SARS2003_incidence.csv", "I"), "SARS2003", "SARS2003_non_parametric_si"),
        (
            ("rki/Nowcast_R_2021-03-16.csv", "PS_COVID_Faelle"),
            COVID,
            "RKI_Nowcast_2021-03-16_parametric_mean4.7_sd2.9",
        ),
    ],
)
def test_it_equals_epiestim(column, series, said, cases, interval, expected):
    weights = column(f"epiestim/{interval}_si_distr.csv", "p") if isinstance(interval, str) else interval
    estimate = by_cori(series(column(*cases)), None, weights, 7, said.append)
    for ours, theirs in THEIR_NAMES.items():
        wanted = column(f"epiestim/expected/{expected}.csv", theirs)
        assert estimate.columns[ours] == pytest.approx(wanted, abs=1e-8, nan_ok=True)


def test_imported_cases_are_as_in_epiestim_but_for_windows_that_repeat_the_prior(column, series, said):
    local, imported = (column("epiestim/expected/Example2_input.csv", n) for n in ("I_local", "I_imported"))
    every_window, _ = posterior(local, local + imported, FLU, 7)
    estimate = by_cori(series(local), series(imported, name="imported"), FLU, 7, said.append)
    for ours, theirs in THEIR_NAMES.items():
        wanted = column("epiestim/expected/Example2_imported_cases_parametric_si.csv", theirs)
        assert every_window[ours][7:] == pytest.approx(wanted, abs=1e-8)
        assert estimate.columns[ours][:11] == pytest.approx(wanted[:11], abs=1e-8)
        assert np.isnan(estimate.columns[ours][11:]).all()
    assert "too little data" in said[0]


def test_its_intervals_cover_a_known_r(series, said):
    rt, covered = known.SHAPES["steps"], []
    steady = np.array([day >= 30 and np.ptp(rt[day - 6 : day + 1]) == 0 for day in known.DAYS[7:]])
    for seed in range(20):
        cases = known.infections(rt, np.random.RandomState(seed))[known.HISTORY :]
        found = by_cori(series(cases), None, known.SERIAL_INTERVAL, 7, said.append).columns
        covered.append(((found["lower"] < rt[7:]) & (rt[7:] < found["upper"]))[steady])
    assert 0.92 < np.mean(covered) < 0.98


def test_five_cases_and_then_zeros_give_no_estimate(series, said):
    assert np.isnan(by_cori(series([5] + [0] * 60), None, COVID, 7, said.append).columns["Rt"]).all()
    assert "too little data" in said[0]


def test_an_outbreak_that_ended_never_drifts_back_to_the_prior(series, said):
    rt = by_cori(series([1, 3, 9, 20, 9, 3] + [0] * 60), None, COVID, 7, said.append).columns["Rt"]
    assert np.nanmax(rt[7:]) < 1
    assert np.isnan(rt[-30:]).all()


def test_steady_weekly_counts_are_100_a_day_with_r_near_1(series, said):
    estimate = by_cori(series([700] * 10, span=7), None, COVID, 7, said.append)
    assert estimate.cases.values == pytest.approx(np.full(70, 100))
    assert estimate.sound.sum() > 50
    assert estimate.columns["Rt"][~np.isnan(estimate.columns["Rt"])] == pytest.approx(1, abs=0.02)


def test_weekly_counts_of_steady_growth_give_a_steady_r(series, said):
    days = np.arange(84)
    weekly = (100 * np.exp(0.05 * days)).reshape(-1, 7).sum(axis=1)
    rt = by_cori(series(weekly, span=7), None, COVID, 7, said.append).columns["Rt"]
    assert rt[20:] == pytest.approx(1 / (COVID @ np.exp(-0.05 * np.arange(len(COVID)))), abs=0.02)


def test_a_start_in_mid_epidemic_is_flagged(series, said):
    estimate = by_cori(series([100] * 40), None, COVID, 7, said.append)
    assert "Rt is too high" in said[0]
    assert estimate.columns["Rt"][0] > 1.5
    assert estimate.columns["Rt"][estimate.sound] == pytest.approx(1, abs=0.03)


def test_unknown_days_are_not_zeros(series, said):
    cases = np.full(120, 100.0)
    cases[30:32] = cases[60:70] = np.nan
    rt = by_cori(series(cases), None, COVID, 7, said.append).columns["Rt"][20:]
    assert np.isnan(rt[33:50]).all()
    assert rt[:33] == pytest.approx(1, abs=0.01)
    assert np.nanmax(np.abs(rt - 1)) < 0.02
    assert "filled in" in said[0]
    assert "too many days to fill in" in said[1]


def test_imports_before_the_first_local_case_infect(series, said):
    apart = by_cori(series([9] * 20, offset=5), series([4, 4], name="imported"), COVID, 7, said.append)
    padded = by_cori(series([0] * 5 + [9] * 20), series([4, 4] + [0] * 23), COVID, 7, said.append)
    assert apart.columns["Rt"] == pytest.approx(padded.columns["Rt"])
    assert "taken as zero" in said[0]


def test_what_it_cannot_use_is_refused(series, said):
    with pytest.raises(InputError, match="covers 5 days, and a window of 7 days needs 8"):
        by_cori(series([9] * 5), None, COVID, 7, said.append)
    with pytest.raises(InputError, match="negative count on 2020-03-03"):
        by_cori(series([9, -2] + [9] * 20, negatives="keep"), None, COVID, 7, said.append)
