from pathlib import Path

import numpy as np
import pytest
from helpers import SCENARIOS, day_by_day, read_csv, row_of, rows_of
from outbreaks import TRUTH, fit_scenario, noisy_cases, true_cases, write_series
from scipy import optimize, stats

import epirun
from epirun import InputError
from epirun.observation.likelihoods import LIKELIHOODS

pytestmark = pytest.mark.usefixtures("kernel")


def estimates(scenario, **keywords):
    table = epirun.fit(scenario, **keywords).tables["estimates"]
    return {name: row_of(table, parameter=name) for name in table["parameter"]}


def values(scenario):
    return {name: row["value"] for name, row in estimates(scenario).items() if "dispersion" not in name}


def test_the_boarding_school_to_four_digits(public_data):
    tables = epirun.fit(SCENARIOS / "boarding-school.yaml").tables
    assert tables["estimates"]["value"] == pytest.approx([3.7642, 2.2550], abs=1e-4)
    assert tables["summary"]["rmse"][0] == pytest.approx(17.159, abs=1e-3)
    assert not tables["estimates"]["flag"].any()


@pytest.mark.slow
@pytest.mark.parametrize("variant", ["reported", "annealing"])
def test_both_methods_beat_the_cases_of_santos(public_data, variant):
    scenario = {"extends": SCENARIOS / "buenos-aires-fit.yaml", "days": 62}
    tables = epirun.fit(scenario, variants=[variant]).tables
    assert tables["fit"]["observed"][-1] == 212
    assert tables["summary"]["rmse"][0] < 2.83


@pytest.mark.slow
def test_the_data_of_buenos_aires_do_not_determine_the_toll(public_data):
    result = epirun.fit(SCENARIOS / "buenos-aires-fit.yaml", variants=["poisson"])
    row = row_of(result.tables["summary"], variant="poisson")
    assert 500 < row["toll_lower"] < 3000 and 500_000 < row["toll_upper"] < 2e6
    assert row["toll_flag"] == "not-identified"
    assert "do not determine" in result.findings[0] and "toll" in result.findings[0]


def test_early_growth_identifies_only_its_rate(tmp_path):
    totals = [45, 62, 121, 198, 291, 440, 571, 830, 1287, 1975, 2744, 4515]
    scenario = {
        "model": "sir",
        "population": 1.4e9,
        "days": 12,
        "initial": {"I": 45},
        "data": {"c": {"file": write_series(tmp_path, totals), "kind": "cumulative"}},
        "fit": {
            "observe": {"c": {"output": "cases", "noise": "least-squares", "compare": "cumulative"}},
            "estimate": {"Rt": {"min": 1, "max": 10}, "T_inf": {"min": 1, "max": 20}},
        },
    }
    tables = epirun.fit(scenario).tables
    assert tables["summary"]["rmse"][0] < 100
    assert all("not-identified" in flag for flag in tables["estimates"]["flag"])


def test_intervals_and_aic_are_those_of_the_poisson_likelihood(tmp_path):
    counts = np.random.default_rng(0).poisson(true_cases())
    scenario = fit_scenario(write_series(tmp_path, counts), noise="poisson")

    def cost(rt, seed):
        return -stats.poisson.logpmf(counts, true_cases(rt, seed)).sum()

    tables = epirun.fit(scenario).tables
    rt, seed = (row_of(tables["estimates"], parameter=name) for name in ("Rt", "initial.I"))
    lowest = cost(rt["value"], seed["value"])
    assert tables["summary"]["aic"][0] == pytest.approx(2 * lowest + 4)
    for end in (rt["lower"], rt["upper"]):
        profiled = optimize.minimize_scalar(lambda x, end=end: cost(end, x), bounds=(5, 60), options={"xatol": 1e-3})
        assert profiled.fun - lowest == pytest.approx(1.92, abs=0.06)


@pytest.mark.slow
def test_intervals_cover_the_truth(tmp_path):
    covered = []
    for seed in range(20):
        found = estimates(fit_scenario(write_series(tmp_path, noisy_cases(seed))))
        covered += [found[name]["lower"] < value < found[name]["upper"] for name, value in TRUTH.items()]
    assert np.mean(covered) >= 0.85


@pytest.mark.slow
def test_a_running_total_is_no_more_certain_than_its_increments(tmp_path):
    file = write_series(tmp_path, noisy_cases(1))
    counts, totals = (estimates(fit_scenario(file, **keys))["Rt"] for keys in ({}, {"compare": "cumulative"}))
    assert totals["lower"] <= counts["lower"] * 1.001 and totals["upper"] >= counts["upper"] * 0.999


@pytest.mark.parametrize("form", ["weekly", "gappy", "cumulative", "cut", "compartment"])
def test_every_form_of_series_recovers_exact_values(tmp_path, form):
    cases, days, series, keys = true_cases(), np.arange(56), {}, {"noise": "least-squares"}
    if form == "weekly":
        cases, days = cases.reshape(-1, 7).sum(axis=1), days[6::7]
    elif form == "gappy":
        cases, days = cases[days % 5 > 1], days[days % 5 > 1]
    elif form == "cut":
        cases, days, series = (
            np.append([900, 1000], 1000 + cases.cumsum()),
            np.arange(-2, 56),
            {"kind": "cumulative", "from": 0},
        )
    else:
        cases, series = cases.cumsum(), {"kind": "cumulative"}
    scenario = fit_scenario(write_series(tmp_path, cases, days), **keys)
    scenario["data"]["reported"] |= series
    if form == "compartment":
        scenario["model"] = {"extends": "sir", "outputs": {"ever": {"level": "I + R - 20"}}}
        scenario["fit"]["observe"]["reported"]["output"] = "ever"
    assert values(scenario) == pytest.approx(TRUTH, rel=1e-4)


def test_step_days_strengths_and_the_population_from_two_series_by_group(tmp_path):
    contacts, people = np.array([[2, 1], [1, 1]]) / 4, 1e4

    def slopes(t, y, _day):
        infection = (0.4 if t >= 17.5 else 1) * contacts @ (y[2:4] / people) * y[:2]
        return [*-infection, *(infection - y[2:4] / 4), infection[0]]

    levels, counts = day_by_day(slopes, [people - 10] * 2 + [10] * 2, 40, 1)
    scenario = {
        "model": "sir",
        "days": 40,
        "strata": {"age": ["a", "b"]},
        "population": {"by": "age", "values": {"a": "size", "b": "size"}},
        "mixing": {"age": {"normalise": False, "contacts": [[2, 1], [1, 1]]}},
        "initial": {"I": 20},
        "parameters": {"Rt": 1, "begins": 10, "strength": 0.9, "size": 1e5},
        "interventions": {"lockdown": {"from": "begins", "multiply": {"Rt": "strength"}}},
        "data": {
            "new": {"file": write_series(tmp_path, counts[:, 0], name="new"), "kind": "new"},
            "ill": {"file": write_series(tmp_path, levels[:, 3], name="ill"), "kind": "level"},
        },
        "fit": {
            "observe": {
                "new": {"output": "cases", "where": {"age": "a"}, "noise": "poisson"},
                "ill": {"output": "I", "where": {"age": "b"}, "noise": "poisson"},
            },
            "estimate": {
                "begins": {"min": 1, "max": 39},
                "strength": {"min": 0, "max": 1},
                "size": {"min": 100, "max": 1e8},
            },
        },
    }
    assert values(scenario) == pytest.approx({"begins": 17.5, "strength": 0.4, "size": people}, rel=1e-4)


@pytest.mark.slow
def test_a_reporting_share_a_delay_and_a_weekday_effect(tmp_path):
    fine = (np.arange(30_000) + 0.5) / 1000
    # An event at a uniform time of its day, and a gamma delay with a mean of 6 and an sd of 3.
    density = stats.gamma(4, scale=1.5).pdf(fine) / 1000
    weights = [np.sum(density * np.maximum(1 - abs(fine - lag), 0)) for lag in range(30)]
    weekdays = np.array([1.3, 1.2, 1.1, 1, 1, 0.8, 0.6])
    reports = 0.3 * np.convolve(true_cases(), weights)[:56] * np.resize(np.roll(weekdays, -2), 56)
    dates = np.datetime64("2020-03-04") + np.arange(56)
    scenario = fit_scenario(
        write_series(tmp_path, reports, dates),
        noise="poisson",
        reporting="share",
        delay={"mean": "lag", "sd": 3},
        weekday=True,
    )
    scenario |= {"start": "2020-03-04", "parameters": {"share": 1, "lag": 3}, "initial": {"I": 20}}
    scenario["fit"]["estimate"] = {
        "Rt": {"min": 1, "max": 5},
        "share": {"min": 0.01, "max": 1},
        "lag": {"min": 1, "max": 15},
    }
    assert values(scenario) == pytest.approx({"Rt": TRUTH["Rt"], "share": 0.3, "lag": 6}, rel=2e-3)
    assert "from 60% on Sundays to 130% on Mondays" in " ".join(epirun.fit(scenario).findings)


def test_a_bound_and_overdispersion_are_flagged(tmp_path):
    scenario = fit_scenario(write_series(tmp_path, noisy_cases(0)), noise="poisson")
    scenario["fit"]["estimate"]["Rt"] = {"min": 2.1, "max": 5}
    result = epirun.fit(scenario)
    assert result.tables["estimates"]["flag"][0] == "at-bound"
    assert any("negative-binomial" in warning for warning in result.warnings)


@pytest.mark.slow
def test_the_posterior_is_that_of_a_conjugate_prior(tmp_path):
    """Poisson arrivals with a uniform prior give a gamma posterior, and a normal prior a nearly normal one."""
    counts = np.random.default_rng(0).poisson(3, 10)
    model = {
        "compartments": ["X"],
        "flows": {"arrival": {"to": "X", "total": "rate"}},
        "outputs": {"cases": {"count": "arrival"}},
    }
    scenario = fit_scenario(write_series(tmp_path, counts), noise="poisson") | {
        "model": model,
        "initial": {"X": 1},
        "parameters": {"rate": 1},
    }
    del scenario["population"]
    grid = np.linspace(0.01, 20, 20_000)
    for prior, density in (({}, 1), ({"distribution": "normal", "mean": 5, "sd": 0.5}, stats.norm(5, 0.5).pdf(grid))):
        scenario["fit"] |= {"estimate": {"rate": {"min": 0, "max": 20, **prior}}, "posterior": {"draws": 3000}}
        tables = epirun.fit(scenario).tables
        shares = np.cumsum(stats.gamma(counts.sum() + 1, scale=0.1).pdf(grid) * density)
        row = row_of(tables["posterior"], parameter="rate")
        assert [row["lower"], row["median"], row["upper"]] == pytest.approx(
            np.interp([0.025, 0.5, 0.975], shares / shares[-1], grid), rel=0.03
        )
        assert row["r_hat"] < 1.05 and row["ess"] >= 3000 and not row["flag"]
    assert (tables["fit"]["predictive_upper"] > tables["fit"]["upper"]).all()


@pytest.mark.slow
def test_fitted_yaml_runs_from_any_folder_and_draws_carry_into_what_ifs(tmp_path, monkeypatch, cli):
    scenario = fit_scenario(write_series(tmp_path, noisy_cases(2))) | {"days": 90}
    scenario["fit"]["posterior"] = {"draws": 200}
    tables = epirun.fit(scenario, out=tmp_path / "fit").tables
    assert {path.stem for path in (tmp_path / "fit").glob("*.png")} == {"fit", "residuals", "profiles", "pairs"}
    (tmp_path / "far").mkdir()
    monkeypatch.chdir(tmp_path / "far")
    Path("copy.yaml").write_bytes((tmp_path / "fit/fitted.yaml").read_bytes())
    assert cli("simulate", "copy.yaml", "--no-plots", "--out", "o").exit_code == 0
    assert [float(row["cases"]) for row in read_csv("o/daily.csv")][:56] == pytest.approx(
        tables["fit"]["fitted"], rel=1e-6
    )

    variants = {
        "baseline": {},
        "mild": {"interventions": {"l": {"from": 20, "multiply": {"Rt": 0.99}}}},
        "fixed": {"parameters": {"Rt": 1.2}},
    }
    result = epirun.simulate({"extends": "copy.yaml", "draws": tmp_path / "fit/draws.csv", "variants": variants})
    mild, fixed = (rows_of(result.tables["runs"], variant=name) for name in ("mild", "fixed"))
    assert mild["Rt"].tolist() == tables["draws"]["Rt"].tolist()
    # Far smaller than the spread between draws, and yet averted in every one of them.
    assert mild["cases_averted"].min() > 0 and mild["cases_averted"].std() < mild["total_cases"].std() / 10
    assert fixed["total_cases"].max() < mild["total_cases"].min()
    assert "keeps the value" in result.warnings[0]


@pytest.mark.slow
def test_a_seed_repeats_and_what_ifs_after_the_data_share_their_fit(tmp_path):
    scenario = fit_scenario(write_series(tmp_path, noisy_cases(3))) | {"days": 90}
    scenario["variants"] = {
        name: {"interventions": {"l": {"from": day, "multiply": {"Rt": 0.5}}}}
        for name, day in (("a", 60), ("b", 70), ("c", 30))
    }
    first, again = (epirun.fit(scenario).tables for _ in range(2))
    assert first["estimates"]["lower"].tolist() == again["estimates"]["lower"].tolist()
    a, b, c = (rows_of(first["estimates"], variant=name)["value"].tolist() for name in "abc")
    assert a == b != c
    assert first["summary"]["total_cases"][0] < first["summary"]["total_cases"][1]


@pytest.mark.slow
def test_what_ifs_within_the_data_keep_the_fitted_values_and_rival_fits_are_named(tmp_path, short_chains):
    scenario = fit_scenario(write_series(tmp_path, noisy_cases(3)))
    lockdown = {"interventions": {"l": {"from": 20, "multiply": {"Rt": 0.5}}}}
    rivals = epirun.fit(scenario | {"variants": {"baseline": {}, "early": lockdown}}, out=tmp_path / "a", plots=False)
    assert "rival" in rivals.findings[0] and "fit: null" in rivals.warnings[-1]
    fitted = rivals.tables["estimates"]["value"][0]
    added = epirun.simulate({"extends": tmp_path / "a/fitted.yaml", "variants": {"new": {}}}).tables["daily"]
    assert [rows_of(added, variant=name)["Rt"][0] == fitted for name in ("baseline", "early", "new")] == [1, 0, 1]

    scenario["fit"]["posterior"] = {"draws": 50}
    variants = {"baseline": {}, "early": lockdown | {"fit": None}, "mild": {"fit": None, "parameters": {"Rt": 0.5}}}
    table = epirun.report(
        scenario | {"variants": variants}, variants=["early", "mild"], out=tmp_path / "b", plots=False
    )
    early, mild = (row_of(table.tables["simulate"], variant=name) for name in ("early", "mild"))
    assert early["total_cases"] + early["cases_averted"] == pytest.approx(true_cases().sum(), rel=0.03)
    assert 0 < early["cases_averted_lower"] < early["cases_averted_upper"]
    assert mild["total_cases"] < 100


@pytest.mark.parametrize(
    ("text", "words"), [("Rt,Rt\n1,2\n", "two columns"), ("draw\n1\n", "No column"), ("Rt\nx\n", "not a number")]
)
def test_bad_draws_are_refused(write, text, words):
    with pytest.raises(InputError, match=words):
        epirun.simulate({"model": "sir", "population": 100, "days": 5, "draws": write(text, "draws.csv")})


@pytest.mark.parametrize(
    ("section", "keys", "words"),
    [
        ("estimate", {"Rt": {"min": 5, "max": 1}}, "reversed"),
        ("estimate", {"Rt": {"min": 3, "max": 5}}, "starts at 2.5, outside its bounds"),
        ("estimate", {"beta": {"min": 0, "max": 5}}, "has no effect"),
        ("estimate", {"late": {"min": 0, "max": 5}}, "'late' cannot affect cases"),
        ("estimate", {"Rt": {"min": 1, "max": 5, "distribution": "log-uniform"}}, "without a posterior"),
        ("observe", {"reported": {"output": "I"}}, "'I' is a level"),
        ("observe", {"reported": {"output": "casse"}}, "Did you mean 'cases'"),
        ("observe", {"reporetd": {"output": "cases"}}, "Did you mean 'reported'"),
        ("series", {"kind": "level"}, "counts events"),
        ("series", {"through": 1}, "too few points"),
        ("top", {"days": 30}, "outside the simulated days"),
        ("top", {"parameters": {"Rt": "2 + t / 100", "late": 1}}, "not one number"),
    ],
)
def test_a_bad_fit_is_refused(tmp_path, section, keys, words):
    scenario = fit_scenario(write_series(tmp_path, noisy_cases(0)))
    scenario |= {"parameters": {"late": 1}, "interventions": {"l": {"from": 56, "multiply": {"T_inf": "late"}}}}
    {"top": scenario, "series": scenario["data"]["reported"], **scenario["fit"]}[section].update(keys)
    with pytest.raises(InputError, match=words):
        epirun.fit(scenario)


@pytest.mark.parametrize("compare", ["new", "cumulative"])
@pytest.mark.parametrize("noise", [name for name, kind in LIKELIHOODS.items() if not kind.needs_trials])
def test_every_likelihood_recovers_the_truth(tmp_path, noise, compare):
    counts = np.random.default_rng(0).poisson(true_cases())
    found = estimates(fit_scenario(write_series(tmp_path, counts), noise=noise, compare=compare))
    assert {name: found[name]["value"] for name in TRUTH} == pytest.approx(TRUTH, rel=0.15)


@pytest.mark.parametrize(("skipped", "lead", "warns"), [(0, 0, False), (25, 0, True), (25, 15, False)])
def test_delayed_reports_that_are_under_way_on_day_0_get_a_warning(tmp_path, skipped, lead, warns):
    weights = np.diff(stats.gamma.cdf(np.arange(57) - 0.5, 4, scale=1.25))
    reports = np.random.default_rng(0).poisson(np.convolve(true_cases(1.3), weights)[skipped:56])
    file = write_series(tmp_path, reports, lead + np.arange(len(reports)))
    warnings = epirun.fit(fit_scenario(file, delay={"mean": 5, "sd": 2.5})).warnings
    assert any("Let the model start 12 days or more before the data" in warning for warning in warnings) == warns
