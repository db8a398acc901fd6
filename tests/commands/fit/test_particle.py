"""`likelihood: particle` as a user meets it."""

import json
from pathlib import Path

import pytest
from helpers import row_of, rows_of
from particle_cases import (
    CONSETT_LOG_LIKELIHOOD,
    POOR_START,
    SCHOOL_BOUNDS,
    SCHOOL_LOG_LIKELIHOOD,
    SCHOOL_MAXIMUM,
    boarding_school,
    consett,
)
from small_outbreak import CASES, INFECTIOUS, forward, scenario

import epirun

pytestmark = pytest.mark.usefixtures("write")
BOUNDS = {"Rt": {"min": 0.3, "max": 5}}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "published"), [(boarding_school, SCHOOL_LOG_LIKELIHOOD), (consett, CONSETT_LOG_LIKELIHOOD)]
)
def test_the_log_likelihoods_are_pomps(public_data, kernel, make, published):
    assert epirun.fit(make(public_data)).tables["summary"]["log_likelihood"] == pytest.approx([published], abs=0.1)


@pytest.mark.slow
def test_the_schools_maximum_is_found_from_a_poor_start(public_data, kernel):
    keys = boarding_school(public_data, estimate=SCHOOL_BOUNDS, particles=700) | {"parameters": POOR_START}
    tables = epirun.fit(keys).tables
    assert tables["summary"]["log_likelihood"] == pytest.approx([SCHOOL_MAXIMUM], abs=0.3)
    for name, best in {"beta": 2.87, "mu_I": 0.96, "mu_B": 0.477, "rho": 1}.items():
        found = row_of(tables["estimates"], parameter=name)
        assert found["lower"] < best <= found["upper"] < 2.6 * found["lower"]


def test_it_filters_without_the_kernel():
    found = epirun.fit(scenario(method="euler", particles=200) | {"stochastic": {"runs": 50}}, engine="scipy")
    assert found.tables["summary"]["log_likelihood"] == pytest.approx([forward(2)[0]], abs=0.2)


@pytest.mark.slow
def test_the_fitted_scenario_gives_the_same_likelihood_and_the_record_repeats(kernel):
    keys = scenario(estimate=BOUNDS, particles=300) | {"stochastic": {"method": "euler", "step": "1 / 3"}}
    first = epirun.fit(keys, out="first")
    assert {"filtered.png", "profiles.png", "fit.png"} < {path.name for path in Path("first").iterdir()}
    assert "every table is identical" in epirun.rerun("first", plots=False).findings[-1]
    again = epirun.fit({"extends": "first/fitted.yaml", "fit": scenario()["fit"]}).tables["summary"]
    assert again["log_likelihood"] == pytest.approx(first.tables["summary"]["log_likelihood"], abs=0.1)


@pytest.mark.slow
def test_the_results_do_not_depend_on_the_cores(kernel):
    keys = scenario(CASES[:4], estimate=BOUNDS, posterior={"draws": 10}, particles=400)
    one, three = (epirun.fit(keys, jobs=jobs).tables for jobs in (1, 3))
    assert one["draws"]["Rt"].tolist() == three["draws"]["Rt"].tolist()
    assert one["estimates"]["upper"] == three["estimates"]["upper"]


def test_a_report_after_extinction_names_its_date_and_the_cause(kernel):
    keys = scenario([*CASES, *[0] * 60, 1]) | {"parameters": {"Rt": 2, "T_inf": 1}}
    with pytest.raises(
        epirun.RunError, match=r"collapses on day 70: 'cases' is 1, but the outbreak has died out in every"
    ):
        epirun.fit(keys)


def test_a_report_that_is_out_of_reach_names_its_date_and_leads_the_findings(kernel):
    keys = scenario([1, 0, 2, 90, 1]) | {"start": "2024-05-01"}
    result = epirun.fit(keys)
    assert "collapses on day 3: 'cases' is 90, far from what any particle expects (0 to" in result.findings[0]
    assert any("Check that report" in warning for warning in result.warnings)


def test_runs_that_all_fail_are_the_cause_of_a_collapse(kernel):
    # The equations never have a whole number of people in I, and the runs always do.
    keys = scenario() | {"parameters": {"Rt": "2 - 3 * floor(t / 4.5) * floor(1 - (I - floor(I)))", "T_inf": 2.5}}
    with pytest.raises(
        epirun.RunError, match=r"day 4: every particle's run fails \(rate of infection negative on day 4"
    ):
        epirun.fit(keys)


def test_runs_that_fail_in_some_particles_are_warned_of(kernel):
    warnings = epirun.fit(scenario() | {"parameters": {"Rt": "2.5 - I / 2.2", "T_inf": 2.5}}).warnings
    assert any("of the particles' runs fail" in warning and "infection negative" in warning for warning in warnings)


@pytest.mark.parametrize("observed", [{}, {"noise": "least-squares"}, {"noise": "poisson", "weekday": True}])
def test_the_noise_is_estimated_even_where_nothing_else_is(kernel, write, observed):
    keys = scenario(particles=100) | {"start": "2024-05-01"}
    write("date,cases\n" + "".join(f"2024-05-{day:02},{count}\n" for day, count in enumerate(CASES, 1)), "cases.csv")
    keys["fit"]["observe"]["cases"] = {"output": "cases", "reporting": 0.8, **observed}
    found = epirun.fit(keys).tables["summary"]["log_likelihood"][0]
    # Poisson noise without weekdays is a special case of the first and the last, and near to the other.
    assert forward(2)[0] - 0.7 < found < forward(2)[0] + 4


@pytest.mark.slow
def test_a_move_on_the_first_projected_day_changes_nothing_before_it(kernel):
    def moving(**move):
        return {"interventions": {"move": {"at": len(CASES), "move": move}}}

    cull = moving(**{"from": "I", "to": "R", "people": 25})
    variants = {"baseline": cull, "nothing": {}, "visitor": moving(to="I", people=1)}
    table = epirun.project(scenario() | {"days": 30, "variants": variants}).tables["outbreak_over"]
    culled, plain, visited = (rows_of(table, variant=name)["probability"] for name in variants)
    assert culled[0] == plain[0] == pytest.approx(forward(2)[1][-1][INFECTIOUS == 0].sum(), abs=0.05)
    assert (culled[1], visited[0]) == (1, 0)


def test_too_few_particles_are_warned_of(public_data, kernel):
    warnings = epirun.fit(boarding_school(public_data, particles=20)).warnings
    assert any("`particles`" in warning for warning in warnings)


def test_an_import_keeps_the_outbreak_from_being_over(kernel):
    imported = {"interventions": {"visitor": {"at": 13.5, "move": {"to": "I", "people": 1}}}}
    keys = scenario([*CASES[:8], 0, 0]) | {"project": {"weeks": 1}} | imported
    result = epirun.project(keys)
    shares = result.tables["outbreak_over"]["probability"]
    assert "Infection can come back" in result.findings[0] and "reaches 95%" not in result.findings[0]
    # Until the visitor has come and recovered, it is not over.
    assert shares[:4].tolist() == [0, 0, 0, 0]
    assert 0 < shares[4] < shares[-1] < 1


def test_a_projection_counts_the_reports_of_infections_that_are_past(kernel):
    keys = scenario([0, 0, 1, 2, 2, 3]) | {"project": {"weeks": 2}, "metrics": {"past": {"total": "cases", "until": 6}}}
    keys["fit"]["observe"]["cases"]["delay"] = {"mean": 3, "sd": 1}
    keys["interventions"] = {"end": {"from": 6, "set": {"Rt": 0}}}
    found = row_of(epirun.project(keys).tables["summary"])
    assert found["cases_total"] >= 3
    assert 5 < found["past"] < 10


def test_variants_that_differ_after_the_data_share_one_fit(kernel):
    later = {"interventions": {"stop": {"from": 5, "set": {"Rt": 0}}}}
    keys = scenario(CASES[:5], estimate=BOUNDS, particles=200) | {"days": 30, "variants": {"a": {}, "b": later}}
    found = epirun.fit(keys).tables["summary"]
    assert found["log_likelihood"][0] == found["log_likelihood"][1]
    assert found["total_cases"][0] > found["total_cases"][1] + 3


@pytest.mark.slow
def test_the_report_opens_with_whether_it_is_over(kernel):
    epirun.report(scenario() | {"project": {"weeks": 3}}, out="page")
    page = Path("page/report.html").read_text(encoding="utf-8")
    assert "Probability that the outbreak is over by day 9" in page
    assert "What the particle filter makes of the hidden epidemic" in page


@pytest.mark.parametrize(
    ("command", "keys", "fit", "words"),
    [
        ("fit", {"stochastic": None}, {}, "needs a stochastic model. Add `stochastic: {}`"),
        ("fit", {}, {"likelihood": "equations"}, "has no `estimate`"),
        ("fit", {}, {"likelihood": "equations", "particles": 50, "estimate": BOUNDS}, "`particles` has no effect"),
        ("fit", {}, {"estimate": {"Rt": BOUNDS["Rt"] | {"random_walk": {}}}}, "cannot fit a `random_walk`"),
        ("fit", {}, {"posterior": {}}, "Nothing is estimated"),
        ("check", {"days": 400}, {"particles": 5}, "at least 10"),
        (
            "optimise",
            {"days": 30, "optimise": {"choose": {"T_inf": {"min": 1, "max": 3}}, "minimise": "total_cases"}},
            {},
            "cannot go on from the states of a particle filter",
        ),
    ],
)
def test_what_cannot_be_filtered_is_refused(refused, command, keys, fit, words):
    assert words in " ".join(refused(json.dumps(scenario(**fit) | keys), command=command).split())
