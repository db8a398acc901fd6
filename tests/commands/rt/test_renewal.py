import known_epidemics as known
import numpy as np
import pytest

from epirun.commands.rt.methods.cori import by_cori
from epirun.commands.rt.methods.renewal import by_renewal
from epirun.observation.delays import delay_weights, serial_interval_weights

SERIAL_INTERVAL = serial_interval_weights(known.SERIAL_MEAN, known.SERIAL_SD)
DELAY = delay_weights(known.DELAY_MEAN, known.DELAY_SD)
RAMPS = known.SHAPES["ramps"]


@pytest.fixture
def renewal(series, said):
    return lambda cases, **more: by_renewal(series(cases, **more), SERIAL_INTERVAL, DELAY, said.append)


@pytest.mark.parametrize("shape", known.SHAPES)
def test_it_beats_cori_shifted_by_its_best_lag_and_its_intervals_cover(renewal, series, said, shape):
    rt, judged = known.SHAPES[shape], known.DAYS[15:-15]
    ours, theirs, covered = [], [], []
    for seed in range(100, 106):
        cases = known.reports(rt, seed)
        found = renewal(cases).columns
        cori = by_cori(series(cases), None, SERIAL_INTERVAL, 7, said.append).columns["Rt"]
        ours.append((found["Rt"] - rt)[judged])
        theirs.append([cori[judged + lag - 7] - rt[judged] for lag in range(7, 15)])
        covered.append((found["lower"] < rt) & (rt < found["upper"]))
    assert np.mean(np.square(ours)) < 0.7 * np.mean(np.square(theirs), axis=(0, 2)).min()
    assert np.mean(covered) > 0.92
    assert np.median(found["upper"] - found["lower"]) < 0.4


def test_intervals_cover_with_a_few_cases_a_day(renewal):
    covered = []
    for seed in range(8):
        found = renewal(known.reports(RAMPS, seed, first=3)).columns
        covered.extend(((found["lower"] < RAMPS) & (found["upper"] > RAMPS))[~np.isnan(found["Rt"])])
    assert np.mean(covered) > 0.9


def test_it_learns_the_weekday_effects_and_the_dispersion(renewal):
    learnt = renewal(known.reports(RAMPS, 1), offset=2).learnt
    assert learnt["weekdays_from_monday"] == pytest.approx(np.roll(known.WEEKDAYS, 2), rel=0.1)
    assert learnt["dispersion"] == pytest.approx(1 / 50, rel=0.35)


def test_the_last_days_are_doubtful_and_less_certain(renewal):
    estimate = renewal(known.reports(RAMPS, 1))
    assert estimate.doubtful.tolist() == [False] * 143 + [True] * 7
    assert estimate.columns["sd"][-1] > 1.5 * estimate.columns["sd"][-20]


def test_a_backlog_is_named_and_does_not_move_r(renewal, said):
    cases = known.reports(RAMPS, 1)
    clean = renewal(cases).columns["Rt"]
    cases[80] *= 20
    assert renewal(cases).columns["Rt"] == pytest.approx(clean, abs=0.06)
    assert "on 2020-05-21 is far from" in said[0]


def weekly(cases):
    return {"cases": cases[:147].reshape(-1, 7).sum(axis=1), "span": 7}


def without_weekends(cases):
    return {"cases": np.where(known.DAYS % 7 > 4, np.nan, cases)}


def batched_on(reporting):
    def batched(cases):
        totals = np.maximum.accumulate(np.cumsum(cases) * reporting)
        return {"cases": np.diff(totals, prepend=0)}

    return batched


@pytest.mark.parametrize(
    "reported",
    [
        weekly,
        without_weekends,
        batched_on(known.DAYS % 7 < 5),
        batched_on(np.random.RandomState(0).uniform(size=150) < 0.6),
    ],
)
def test_it_copes_with_coarse_reporting(renewal, reported):
    errors = renewal(**reported(known.reports(RAMPS, 2))).columns["Rt"][10:135] - RAMPS[10:135]
    assert np.sqrt(np.mean(errors**2)) < 0.08


def test_steady_weekly_counts_give_1(renewal):
    assert renewal([700] * 10, span=7).columns["Rt"] == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize("cases", [[5] + [0] * 60, [0] * 61, [1, 4, 9, 14, 9, 3, 1] + [0] * 400])
def test_there_is_no_estimate_without_cases(renewal, said, cases):
    assert np.isnan(renewal(cases).columns["Rt"][30:]).all()
    assert any("too little data" in text for text in said)
