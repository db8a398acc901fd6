import numpy as np
import pytest
from helpers import rows_of
from outbreaks import DAYS, fit_scenario, noisy_cases, true_cases, write_series

from epirun.analysis.fit.calibration import calibrate
from epirun.analysis.fit.fitted import Fit
from epirun.analysis.fit.periods import whole_weeks
from epirun.analysis.fit.posterior import Diagnostics, Posterior
from epirun.commands.fit import curve_plots, plots
from epirun.commands.fit.command import compute
from epirun.commands.fit.inputs import read_problem
from epirun.scenario.load import Changes
from epirun.solvers.request import Settings
from epirun.workflows.runner import Options, load
from epirun.writers import omissions, style

pytestmark = pytest.mark.usefixtures("kernel")

WEEK = np.resize([1.3, 1.2, 1.1, 1, 1, 0.8, 0.6], DAYS)
DATES = np.datetime64("2020-03-02") + np.arange(DAYS)


def outcome_of(scenario, plots=True):
    return compute(load(scenario, Changes()), Options(jobs=1, plots=plots))


def dated(folder, values, kept=slice(None), kind="new", **observe):
    scenario = fit_scenario(write_series(folder, values[kept], DATES[kept]), **observe) | {"start": "2020-03-02"}
    scenario["data"]["reported"]["kind"] = kind
    return scenario


def line(axes, label):
    return next(drawn.get_ydata() for drawn in axes.lines if drawn.get_label() == label)


def foot(figure):
    return " ".join(figure.get_supxlabel().split())


def flat(text):
    return " ".join(text.split())


def legend(axes):
    return [flat(text.get_text()) for text in axes.get_legend().get_texts()]


def test_a_running_total_is_drawn_as_new_counts(tmp_path):
    counts = noisy_cases(1)
    outcome = outcome_of(dated(tmp_path, counts, compare="cumulative"))
    figure, table = outcome.figures["fit"](), outcome.tables["fit"]
    linear, logarithmic = figure.axes
    assert line(linear, "Observed").tolist() == counts.tolist()
    assert line(linear, "Best fit") == pytest.approx(np.diff(table["fitted"], prepend=0))
    assert (linear.get_ylabel(), linear.get_yscale()) == ("Cases a day", "linear")
    assert logarithmic.get_yscale() == "log" and "log scale" in logarithmic.get_title()
    assert legend(linear) == legend(logarithmic) == ["Observed", "Best fit", "95% band of the fit"]
    assert "Running totals are drawn as new counts" in foot(figure)


@pytest.mark.parametrize("weekday", [True, False])
def test_a_weekday_pattern_is_summed_by_week_whether_or_not_it_is_modelled(tmp_path, weekday):
    counts = np.random.default_rng(0).poisson(true_cases() * WEEK / 2)
    kept = np.setdiff1d(np.arange(4, DAYS), [24])
    outcome = outcome_of(dated(tmp_path, counts, kept, weekday=weekday, reporting=0.5))
    figure, whole = outcome.figures["fit"](), [1, 2, 4, 5, 6, 7]
    fitted = np.zeros(DAYS)
    fitted[kept] = outcome.tables["fit"]["fitted"]
    axes = figure.axes[0]
    curve = np.concatenate([drawn.get_ydata() for drawn in axes.lines if drawn.get_label() == "Best fit"])
    assert line(axes, "Observed").tolist() == counts.reshape(-1, 7).sum(axis=1)[whole].tolist()
    assert curve == pytest.approx(fitted.reshape(-1, 7).sum(axis=1)[whole])
    assert axes.get_ylabel() == "Reported cases a week" and "Gap in the data" in legend(axes)
    assert "3 days before the first whole week; 1 week with a day missing" in foot(figure)
    assert ("`weekday: true` would model it" in foot(figure)) != weekday


@pytest.mark.slow
def test_the_key_alone_or_a_short_series_stays_daily(tmp_path):
    flat_week = outcome_of(dated(tmp_path, true_cases(), weekday=True, noise="poisson")).figures["fit"]()
    assert flat_week.axes[0].get_ylabel() == "Cases a day" and "weekday" not in foot(flat_week)
    short = outcome_of(dated(tmp_path, true_cases() * WEEK, slice(30), weekday=True, noise="poisson")).figures["fit"]()
    assert len(line(short.axes[0], "Observed")) == 30 and "too few whole weeks" in foot(short)


def test_a_report_of_three_days_is_drawn_as_their_average(tmp_path):
    counts, kept = noisy_cases(2), np.setdiff1d(np.arange(DAYS), [20, 21])
    axes = outcome_of(dated(tmp_path, counts.cumsum(), kept, "cumulative")).figures["fit"]().axes[0]
    assert line(axes, "Observed") == pytest.approx([*counts[:20], counts[20:23].mean(), *counts[23:]])
    (bar,) = next(drawn for drawn in axes.collections if "another length" in drawn.get_label()).get_segments()
    assert np.ptp(bar[:, 0]) == pytest.approx(3)


def test_weekly_data_stay_weekly_and_a_level_stays_a_level(tmp_path):
    weekly = noisy_cases(0).reshape(-1, 7).sum(axis=1)
    scenario = fit_scenario(write_series(tmp_path, weekly, np.arange(6, DAYS, 7)))
    ill = np.round(4 * true_cases() * WEEK)
    scenario["data"]["ill"] = {"file": write_series(tmp_path, ill, name="ill"), "kind": "level"}
    scenario["fit"]["observe"]["ill"] = {"output": "I"}
    panels = [axes for axes in outcome_of(scenario).figures["fit"]().axes if axes.get_yscale() == "linear"]
    assert [axes.get_ylabel() for axes in panels] == ["Cases a week", "Infectious"]
    assert [line(axes, "Observed").tolist() for axes in panels] == [weekly.tolist(), ill.tolist()]


@pytest.mark.slow
def test_a_series_of_some_groups_names_them(tmp_path):
    scenario = dated(tmp_path, noisy_cases(0), where={"age": "old"})
    scenario |= {"strata": {"age": ["young", "old"]}, "mixing": {"age": "proportional"}}
    scenario["population"] = {"by": "age", "values": {"young": 1e5, "old": 1e5}}
    assert outcome_of(scenario).figures["fit"]().axes[0].get_title() == "Only age old"


def calibrated(scenario):
    whole = load(scenario, Changes())
    problem = read_problem(whole.variants[0], whole.variants, Settings())
    return problem, calibrate(problem.objective, problem.likelihood, problem.metrics)


@pytest.mark.slow
def test_the_weekly_band_is_the_envelope_of_weekly_sums(tmp_path, monkeypatch):
    monkeypatch.setattr("epirun.analysis.fit.calibration._MOST_IN_A_BAND", 100_000)
    problem, found = calibrated(dated(tmp_path, noisy_cases(4)))
    fit = Fit(problem, found, None, 1)
    (weekly,) = fit.over_periods([whole_weeks(problem.observations[0].shown)])
    inside = problem.likelihood.values(found.region.inside)
    sums = np.array(
        [true_cases(*pair).reshape(-1, 7).sum(axis=1) for pair in zip(inside["Rt"], inside["initial.I"], strict=True)]
    )
    assert weekly["lower"] == pytest.approx(sums.min(axis=0), rel=1e-5)
    assert weekly["upper"] == pytest.approx(sums.max(axis=0), rel=1e-5)
    assert (fit.bands[0]["upper"].reshape(-1, 7).sum(axis=1) > 1.001 * weekly["upper"]).any()


def test_the_predictive_band_holds_95_percent_of_weekly_sums(tmp_path):
    """The draws are all at the truth, so that the band must match the data's own distribution."""
    problem, found = calibrated(dated(tmp_path, noisy_cases(4)))
    draws = {
        p.name: np.full(3000, value) for p, value in zip(problem.likelihood.parameters, (1.9, 20.0, 10.0), strict=True)
    }
    fit = Fit(problem, found, Posterior("mcmc", draws, Diagnostics()), 1)
    (weekly,) = fit.over_periods([whole_weeks(problem.observations[0].shown)])
    sums = (
        np.random.default_rng(9)
        .negative_binomial(10, 10 / (10 + true_cases()), (2000, DAYS))
        .reshape(-1, 8, 7)
        .sum(axis=2)
    )
    assert np.mean((weekly["predictive_lower"] <= sums) & (sums <= weekly["predictive_upper"])) == pytest.approx(
        0.95, abs=0.01
    )


@pytest.fixture(scope="module")
def lockdown(tmp_path_factory):
    scenario = dated(tmp_path_factory.mktemp("lockdown"), noisy_cases(0))
    scenario["parameters"] = {"Rt": {"value": 2, "label": "Early R"}, "begins": {"value": 30, "label": "Lockdown day"}}
    scenario["interventions"] = {"lockdown": {"from": "begins", "multiply": {"Rt": 0.8}}}
    scenario["metrics"] = {"final_toll": {"total": "cases", "label": "All cases", "unit": "people"}}
    scenario["fit"]["estimate"] = {"begins": {"min": 5, "max": 55}} | scenario["fit"]["estimate"]
    scenario["fit"]["posterior"] = {"draws": 100}
    return outcome_of(scenario)


@pytest.mark.slow
def test_a_daily_plot_has_the_bands_of_the_table(lockdown):
    axes, table = lockdown.figures["fit"]().axes[0], lockdown.tables["fit"]
    for band, prefix in zip(axes.collections, ("predictive_", ""), strict=True):
        drawn = np.unique(band.get_paths()[0].vertices[:, 1].round(6))
        assert drawn == pytest.approx(np.unique(np.round([table[f"{prefix}lower"], table[f"{prefix}upper"]], 6)))


def test_diagnostics_have_labels_and_dates(lockdown):
    assert list(lockdown.figures) == ["fit", "residuals", "profiles", "pairs"]
    for name, panels in (("profiles", slice(3)), ("pairs", slice(-3, None))):
        day, rate, _ = lockdown.figures[name]().axes[panels]
        assert (day.get_xlabel(), rate.get_xlabel()) == ("Lockdown day", "Early R")
        assert any("2020" in tick.get_text() for tick in day.get_xticklabels())
    assert legend(lockdown.figures["residuals"]().axes[0]) == ["One report", "Best fit", "Where about 95% should lie"]


def test_sentences_and_key_numbers_have_labels_and_dates(lockdown):
    text = " ".join(lockdown.findings)
    assert "Lockdown day" in text and "2020-0" in text and "All cases, " in text and " people (" in text
    summary = lockdown.summary
    assert set(summary["parameter"]) <= lockdown.glossary.cells["parameter"].keys()
    assert lockdown.glossary.cells["parameter"]["begins"].is_day
    rate = rows_of(summary, parameter="Rt")
    number = next(number for number in lockdown.key_numbers if number.label == "Early R")
    assert number.value == f"{rate['value'][0]:.3g}"
    assert number.detail == f"95% interval {rate['lower'][0]:.3g} to {rate['upper'][0]:.3g}"


def test_limits_are_stated(lockdown, monkeypatch):
    monkeypatch.setattr(plots, "_MOST_PAIRS", 2)
    monkeypatch.setattr(plots, "_MOST_DOTS", 40)
    monkeypatch.setattr(curve_plots, "MOST_SERIES", 1)
    pairs = lockdown.figures["pairs"]()
    assert "first 40 of 100 draws" in foot(pairs) and "first 2 of 3 estimates" in foot(pairs)
    assert len(pairs.axes[1].lines[0].get_xdata()) == 40
    source, views, _ = lockdown.figures["fit"].args
    assert "first 1 of 2 series" in foot(curve_plots.fit_figure(source, views * 2))


@pytest.mark.slow
def test_what_is_not_determined_comes_first(tmp_path):
    scenario = dated(tmp_path, noisy_cases(0), slice(12))
    scenario["fit"]["estimate"]["T_inf"] = {"min": 1, "max": 20}
    outcome = outcome_of(scenario, plots=False)
    assert [number.value for number in outcome.key_numbers] == ["Not determined"] * 3
    assert outcome.key_numbers[0].label == "Peak cases" and "anything from" in outcome.key_numbers[0].detail
    assert "at the end" not in " ".join(outcome.findings) and "final_S" in outcome.summary["parameter"]


@pytest.mark.slow
def test_many_fits_share_a_figure_and_only_some_get_files(tmp_path, monkeypatch):
    monkeypatch.setattr(omissions, "MOST_OWN_PLOTS", 1)
    monkeypatch.setattr(style, "MOST_PANELS", 2)
    monkeypatch.setattr(plots, "_MOST_PROFILES", 1)
    variants = {name: {"parameters": {"T_inf": days}} for name, days in zip("abcd", (3, 4, 5, 3), strict=True)}
    outcome = outcome_of(dated(tmp_path, noisy_cases(0)) | {"variants": variants})
    assert list(outcome.figures) == ["fits", "fit_a", "residuals_a", "profiles_a"]
    assert "first 1 of 3 variants" in outcome.undrawn[0]
    assert "first 1 of 2 estimates" in foot(outcome.figures["profiles_a"]())
    figure = outcome.figures["fits"]()
    assert [axes.get_title() for axes in figure.axes] == ["a", "b"]
    assert line(figure.axes[1], "Best fit") == pytest.approx(rows_of(outcome.tables["fit"], variant="b")["fitted"])
    assert "first 2 of 3 fitted series" in foot(figure) and "earlier variant: d." in foot(figure)
    rates = rows_of(outcome.tables["estimates"], parameter="Rt")["value"]
    assert outcome.key_numbers[0].value == f"{rates.min():.3g} to {rates.max():.3g}"
