"""R(t), forecasts and fits use the nowcast, and are less sure for it."""

import numpy as np
import pytest
import report_files as files
from report_files import date, plain
from series_figures import line, outcome_of

import epirun

SHARES = np.array([0.05, 0.1, 0.15, 0.2, 0.15, 0.1, 0.1, 0.05, 0.05, 0.05])
REPORTS = files.cells(20 * 1.04 ** np.arange(70), shares=SHARES)
FINAL = REPORTS.sum(axis=1)
INTERVAL = {"serial_interval": {"mean": 5, "sd": 2}}
CORI = {"method": "cori", "cases": "cases", **INTERVAL}


def last(result):
    return {name: column[0] for name, column in result.tables["summary"].items()}


@pytest.mark.parametrize("step", [1, 7])
@pytest.mark.parametrize("section", [CORI, CORI | {"method": "renewal"}], ids=["cori", "renewal"])
def test_r_is_near_that_of_the_complete_counts_and_less_sure(tmp_path, section, step):
    found = last(epirun.rt(files.scenario(tmp_path, REPORTS, step=step, rt=section)))
    complete = last(epirun.rt(plain(tmp_path, FINAL, step) | {"rt": section}))
    assert found["date"] == complete["date"] and found["lower"] < complete["Rt"] < found["upper"]
    assert found["Rt"] == pytest.approx(complete["Rt"], abs=0.15 if step == 1 else 0.3)
    assert found["upper"] / found["lower"] > complete["upper"] / complete["lower"]


def test_the_ratio_gains_an_interval(tmp_path):
    found = last(epirun.rt(files.scenario(tmp_path, REPORTS, rt={"method": "ratio", "cases": "cases"})))
    assert found["lower"] < 1.04**4 < found["upper"] < 1.4


def test_coris_interval_is_that_of_the_mixture_over_the_draws():
    from epirun.analysis.rt.cori import posterior
    from epirun.observation.delays import serial_interval_weights

    random, weights, counts = np.random.default_rng(0), serial_interval_weights(5, 2), FINAL.astype(float)
    errors = random.normal(size=(400, 1)) * np.linspace(0, 60, 10) + random.normal(0, 5, (400, 10))
    samples = []
    for draw in counts + np.pad(errors, ((0, 0), (60, 0))):
        rate = 0.2 + np.convolve(draw, weights)[63:70].sum()
        samples.append(random.gamma(1 + draw[-7:].sum(), 1 / rate, 200))
    columns, _ = posterior(counts, counts, weights, 7, errors)
    np.testing.assert_allclose([columns["lower"][-1], columns["upper"][-1]], np.quantile(samples, [0.025, 0.975]), 0.03)


def test_the_renewal_models_sd_is_that_of_a_fit_to_each_draw():
    from epirun.analysis.rt.renewal import fit_renewal
    from epirun.observation.delays import serial_interval_weights

    def fit(counts, errors=None):
        return fit_renewal(counts, 0, serial_interval_weights(5, 2), np.ones(1), 1, errors)

    error, counts = np.linspace(0, 10, 10), FINAL.astype(float)
    low, high = (np.log(fit(counts + np.pad(sign * error, (60, 0))).rt[-1]) for sign in (-1, 1))
    added = fit(counts, np.array([-error, error])).log_sd[-1] ** 2 - fit(counts).log_sd[-1] ** 2
    assert np.sqrt(added) == pytest.approx((high - low) / 2, rel=0.3)


def test_snapshots_are_nowcast_only_when_asked(tmp_path):
    asked = files.scenario(tmp_path, REPORTS, "snapshots", rt=CORI)
    unasked = {key: value for key, value in asked.items() if key != "nowcast"}
    assert "still to come" in epirun.rt(asked).findings[0] and "may be incomplete" in epirun.rt(unasked).findings[0]


def test_nowcast_false_takes_the_counts_as_they_stand(tmp_path):
    scenario = files.scenario(tmp_path, REPORTS, rt=CORI, nowcast=False)
    scenario["data"]["cases"]["incomplete"] = 0
    assert last(epirun.rt(scenario))["verdict"] == "shrinking"


def test_through_makes_a_past_day_the_present(tmp_path):
    past = epirun.rt(files.scenario(tmp_path, REPORTS, rt=CORI, nowcast={"through": str(date(50))}))
    then = epirun.rt(files.scenario(tmp_path, REPORTS[:51], rt=CORI))
    np.testing.assert_array_equal(past.tables["rt"]["upper"], then.tables["rt"]["upper"])


def test_a_forecast_follows_the_nowcast_and_is_wider(tmp_path):
    section = {"forecast": {"cases": "cases", "weeks": 1}}
    # They end on a Friday, so the first week is mostly nowcast.
    result = epirun.forecast(files.scenario(tmp_path, REPORTS[:68]) | section)
    found, complete = result.tables["forecast"]["value"], epirun.forecast(plain(tmp_path, FINAL[:68]) | section)
    assert found[1] < FINAL[62:69].sum() < found[-2] and found[11] == pytest.approx(FINAL[62:69].sum(), rel=0.2)
    assert found[-2] - found[1] > np.ptp(complete.tables["forecast"]["value"][1:-1])
    assert "against a nowcast of" in result.findings[0]


def test_a_forecast_without_report_dates_does_not_follow_the_false_fall(tmp_path):
    result = epirun.forecast(plain(tmp_path, [*[1000] * 56, 900, 700, 400, 100]) | {"forecast": {"cases": "cases"}})
    table = result.tables["forecast"]
    np.testing.assert_allclose(table["value"][table["output_type_id"] == 0.5][:2], 7000, rtol=0.12)
    assert "may be incomplete" in result.warnings[0] and table["reference_date"][0] == date(59)


def test_a_backtest_nowcasts_each_date_and_scores_only_complete_weeks(tmp_path):
    section = {"forecast": {"cases": "cases", "weeks": 1}}
    days = {"backtest": {"from": str(date(49)), "through": str(date(63))}}
    tables = epirun.backtest(files.scenario(tmp_path, REPORTS) | section | days).tables
    then = epirun.forecast(files.scenario(tmp_path, REPORTS[:50]) | section).tables["forecast"]
    np.testing.assert_array_equal(tables["forecast"]["value"][:23], then["value"])
    assert set(tables["scores_by_date"]["target_end_date"].tolist()) == {date(54).item()}


FIT = {
    "model": "sir",
    "population": 1e9,
    "start": str(date(0)),
    "days": 80,
    "initial": {"I": 80},
    "parameters": {"T_inf": 5, "Rt": 1.5},
    "fit": {
        "observe": {"cases": {"output": "cases", "noise": "poisson"}},
        "estimate": {"Rt": {"min": 0.5, "max": 3}, "initial.I": {"min": 1, "max": 1000}},
    },
}


def test_a_fit_finds_the_growth_and_weighs_the_last_days_less(tmp_path, kernel):
    found, complete = (epirun.fit(data | FIT) for data in (files.scenario(tmp_path, REPORTS), plain(tmp_path, FINAL)))
    ours, theirs = (result.tables["estimates"] for result in (found, complete))
    assert ours["lower"][0] < 1 + 5 * np.log(1.04) < ours["upper"][0]
    assert ours["upper"][0] - ours["lower"][0] > 1.03 * (theirs["upper"][0] - theirs["lower"][0])
    weights = found.tables["fit"]["weight"]
    assert (weights[:55] == 1).all() and weights[-1] <= 0.1 and "with its nowcast" in found.warnings[0]


def test_a_fits_plot_does_not_call_the_nowcast_observed(tmp_path, kernel):
    axes = outcome_of("fit", files.scenario(tmp_path, REPORTS) | FIT).figures["fit"]().axes[0]
    observed, nowcast = (len(line(axes, label).get_ydata()) for label in ("Observed", "Nowcast"))
    assert observed + nowcast == 70 and 6 <= nowcast <= 9


def test_a_fit_warns_of_an_incomplete_end_and_can_leave_it_out(tmp_path, kernel):
    counts = FINAL * np.append(np.ones(66), [0.8, 0.6, 0.3, 0.1])
    assert "may be incomplete" in epirun.fit(plain(tmp_path, counts.round()) | FIT).warnings[0]
    assert len(epirun.fit(plain(tmp_path, counts.round(), incomplete=4) | FIT).tables["fit"]["day"]) == 66


def test_the_report_has_the_nowcast(tmp_path):
    epirun.report(files.scenario(tmp_path, REPORTS, rt=CORI), out=tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "Reports still to come" in page and "Nowcast of the 7 days through" in page
