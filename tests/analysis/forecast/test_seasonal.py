import numpy as np
import pytest
from scipy import signal, stats
from tuning import fit_seasonal
from weekly_series import seasons

from epirun.analysis.forecast import auto, peak
from epirun.analysis.forecast.members import Situation
from epirun.analysis.forecast.panel import Panel, finest_step
from epirun.analysis.forecast.revisions import expected_revisions
from epirun.analysis.forecast.seasonal import network, windows
from epirun.analysis.forecast.seasonal.features import features
from epirun.hubverse import LEVELS, MEDIAN

NORMAL = stats.norm.ppf(LEVELS)


def panel_of(values, last_day=22255):
    return Panel(values, last_day, np.ones(len(values)))


def test_the_windows_agree_with_plain_loops():
    values = np.random.default_rng(0).normal(size=37)
    for weeks in 1, 4, 5, 60:
        parts = [values[max(week + 1 - weeks, 0) : week + 1] for week in range(37)]
        assert windows.moving_max(values, weeks) == pytest.approx([part.max() for part in parts])
        assert windows.moving_sum(values, weeks) == pytest.approx([part.sum() for part in parts])
    assert windows.discounted_sum(values, 0.9) == pytest.approx(signal.lfilter([1], [1, -0.9], values))


@pytest.mark.parametrize("name", ["seasonal", "momentum"])
def test_no_feature_looks_ahead_and_the_shipped_network_has_them_all(name):
    values = seasons(170)
    values[0, :30] = values[1, 100:108] = np.nan
    whole, places, names = features(panel_of(values)), np.arange(3), network.network(name).names
    assert names == [*whole.recent, *(whole.yearly if name == "seasonal" else ())]
    for week in 35, 60, 108, 140:
        part, weeks = features(panel_of(values[:, : week + 1], 22255 - 7 * (169 - week))), np.full(3, week)
        assert part.matrix(names, places, weeks) == pytest.approx(whole.matrix(names, places, weeks), abs=1e-6)


def test_momentum_knows_no_calendar():
    summer, winter = (Situation(panel_of(seasons(), day), None, None, None) for day in (22255, 22255 + 7 * 26))
    assert summer.growth("momentum") == pytest.approx(winter.growth("momentum"))


def test_the_own_past_corrects_a_network_that_keeps_missing():
    # Each week undoes the one before, as nothing in training did.
    values = np.tile([1000.0, 1300], (4, 75)) * np.random.default_rng(0).normal(1, 0.01, (4, 150))
    situation, shipped = Situation(panel_of(values), None, None, None), network.network("momentum")
    plain = shipped.growth(situation.features.matrix(shipped.names, np.arange(4), np.full(4, 149)))
    errors = [np.abs(own[:, 0, MEDIAN] - np.log(1000 / 1300)) for own in (situation.growth("momentum"), plain)]
    assert (errors[0] < 0.6 * errors[1]).all()


def test_the_training_gradient_is_that_of_the_quantile_loss():
    rng, fitted = np.random.default_rng(0), fit_seasonal.FITTED
    weights = {name: own + rng.normal(0, 0.05, own.shape) for name, own in fit_seasonal.initial_weights(5, rng).items()}
    inputs, growth = rng.normal(size=(8, 5)), rng.normal(size=(8, len(network.LEADS)))
    growth[0, 3] = np.nan

    def loss(own):
        _, centres, coefficients = network.forward(own, inputs, len(network.LEADS))
        errors = growth[..., None] - (centres + coefficients @ network.BASIS[:, fitted]) * network.SCALES[:, None]
        pinball = np.maximum(LEVELS[fitted] * errors, (LEVELS[fitted] - 1) * errors).sum(axis=-1)
        return np.nansum(pinball * fit_seasonal.LEAD_WEIGHTS) / 8

    for name, gradient in fit_seasonal.gradients(weights, inputs, growth).items():
        step = 1e-7 * rng.normal(size=gradient.shape)
        assert loss(weights | {name: weights[name] + step}) - loss(weights) == pytest.approx(
            (gradient * step).sum(), rel=1e-3
        )


@pytest.mark.parametrize(
    ("values", "step"), [([3, 0, 7, 8], 1), ([0, 0.2, 0.1, 0.2, 0, 0.3, 0.1], 0.1), ([0, 0], 1), ([5000, 5000], 50)]
)
def test_the_finest_step(values, step):
    assert finest_step(np.array(values, float)) == pytest.approx(step)


def record_of(members, observed):
    ages = np.resize(auto.AGES, len(observed))
    return auto.Record(np.stack(members, axis=1), observed, ages, np.ones(len(observed)))


def test_the_member_that_was_right_gets_the_weight():
    rng = np.random.default_rng(0)
    truth = rng.normal(size=2400)
    members = [(truth + rng.normal(0, error, 2400))[:, None] + error * NORMAL for error in (1, 0.1)]
    found = auto.blend({"poor": 0.8, "good": 0.2}, record_of(members, truth))
    assert found.weights["good"] > 0.9 and sum(found.weights.values()) == pytest.approx(1)


@pytest.mark.parametrize("spread", [0.6, 1, 2])
def test_intervals_are_stretched_towards_the_errors(monkeypatch, spread):
    record = record_of([np.tile(NORMAL, (24_000, 1))], np.random.default_rng(0).normal(0, spread, 24_000))
    shrunk = auto.blend({"only": 1}, record).factors
    monkeypatch.setattr(auto, "CALIBRATION_PRIOR", 0)
    assert auto.blend({"only": 1}, record).factors == pytest.approx(spread, rel=0.03)
    assert (np.abs(np.log(shrunk)) <= 0.9 * abs(np.log(spread)) + 0.02).all()


def test_a_backlog_is_no_habit_but_a_places_own_shortfall_is():
    before = np.full((10, 20, 4), 1000.0)
    after = before.copy()
    after[0, :, 0] *= 1.2
    after[1, 5, 0] *= 10
    to_come, doubt = expected_revisions(before, after)
    assert 0.6 * np.log(1.2) < to_come[0, 0] < np.log(1.2) and to_come[1:, 0].max() < 0.025
    assert not to_come[:, 1:].any() and doubt[1] > doubt[2]


def test_the_chance_of_the_higher_week_is_that_of_a_normal_difference():
    (correlations, _), (noise, _) = network.shipped()["correlations"], network.shipped()["correlations noise"]
    chances, heights = peak.peak(np.array([np.nan, 1]), 100 + np.outer([10, 20], NORMAL) + [[0], [5]], [0, 3], noise)
    deviation = np.sqrt(10**2 + 20**2 - 2 * 200 * correlations[0, 3])
    assert chances == pytest.approx([0, 0, *stats.norm.cdf(np.array([-5, 5]) / deviation)], abs=0.02)
    joint = stats.multivariate_normal([100, 105], correlations[np.ix_([0, 3], [0, 3])] * np.outer([10, 20], [10, 20]))
    assert joint.cdf([heights[MEDIAN]] * 2) == pytest.approx(0.5, abs=0.02)
