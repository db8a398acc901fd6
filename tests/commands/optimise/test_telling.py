"""What the user is told of a decision: sentences, plots, errors, the report and a rerun."""

import numpy as np
import pytest
import yaml
from decisions import (
    ANY_CUT,
    CUT,
    FIVE_GROUPS,
    LOCKDOWN,
    UNCERTAIN_RT,
    WEEKLY_CUT,
    answer,
    least,
    sir_peak,
    vaccine_model,
)
from figures import computed, labelled_lines
from helpers import read_csv, row_of

import epirun
from epirun.commands.optimise.command import compute

pytestmark = pytest.mark.usefixtures("kernel")
DRAWN = CUT | {"days": 200, "draws": UNCERTAIN_RT["draws"] | {"count": 200}}


def told(scenario):
    return " ".join(epirun.optimise(scenario).findings)


def test_if_nothing_meets_the_conditions_the_nearest_is_shown(cli, write):
    write(yaml.dump(CUT | least(choose={"cut": {"min": 0, "max": 0.3}})))
    result = cli("optimize", "scenario.yaml", "--no-plots")
    assert result.exit_code == 1 and "No choice was found that meets 'capacity'" in result.stderr
    assert "The nearest is 'cut' at 0.3." in result.stdout and "rests on its upper bound" in result.stdout
    (row,) = read_csv("outputs/scenario/optimise/summary.csv")
    assert (row["cut"], row["status"], float(row["capacity_probability"])) == ("0.3", "infeasible", 0)


@pytest.mark.slow
def test_a_wave_that_is_pushed_past_the_last_day_is_told():
    assert "'capacity' is met only by pushing the wave past the last day, day 49" in told(CUT | {"days": 50} | least())
    assert "pushing" not in told(CUT | least())
    brief = LOCKDOWN | {"days": 60, "optimise": {"choose": {"begins": {"min": 0, "max": 30}}, "minimise": "infections"}}
    assert "rests on pushing the wave" in told(brief)
    assert "pushing" not in told(brief | {"days": 365})


def test_a_total_that_grows_with_the_days_is_no_wave():
    assert "pushing" not in told(CUT | least("effort"))


def test_a_bound_is_told_only_where_it_holds_the_choice_back():
    assert "bound" not in told(CUT | least())
    assert "'cut' rests on its lower bound" in told(CUT | least(choose={"cut": {"min": 0.5, "max": 0.9}}))


def test_the_cost_of_being_off_is_that_of_the_closed_form():
    result = epirun.optimise(CUT | least())
    row = row_of(result.tables["sensitivity"], change="3 points lower")
    peak = sir_peak(2.5 * (1.03 - answer(result)["cut"]))
    assert (row["offset"], row["capacity_probability"], row["most_ill"]) == (-0.03, 0, pytest.approx(peak, rel=1e-3))
    assert (
        f"3 points lower, 'capacity' is broken and the most ill would rise by {round(peak - 50_000, -2):,.0f};"
        in result.findings[1]
    )


def test_a_baseline_without_the_measure_is_only_measured_and_fails_nothing():
    variants = {"baseline": {"interventions": {"distancing": None}}, "measure": {}}
    table = epirun.optimise(CUT | least() | {"variants": variants}).tables["summary"]
    assert table["status"].tolist() == ["as written", "ok"] and table["capacity_probability"].tolist() == [0, 1]
    assert np.isnan(table["cut"][0]) and list(table)[:3] == ["variant", "cut", "objective"]


@pytest.mark.slow
def test_a_baseline_without_supply_gets_no_order_and_keeps_its_value_if_the_choice_is_set():
    scenario = FIVE_GROUPS | {"model": vaccine_model("doses"), "parameters": FIVE_GROUPS["parameters"] | {"doses": 1}}
    scenario["variants"] = {"baseline": {"parameters": {"doses": 0}}, "vaccine": {}}
    choose = {"vaccination": {"order": "age"}, "doses": {"values": [4000]}}
    scenario["optimise"] = {"choose": choose, "maximise": "averted(total_deaths)"}
    chosen, fixed = (epirun.optimise(scenario, set=own).tables["summary"] for own in ({}, {"doses": 4000}))
    assert chosen["status"].tolist() == ["as written", "ok"]
    assert fixed["objective"][1] == pytest.approx(-np.diff(chosen["total_deaths"])[0], rel=1e-5)
    plain = epirun.simulate(scenario | {"optimise": None}, set={"doses": 4000}, variants=["vaccine"])
    assert "--set doses replaces the baseline's own value too" in " ".join(plain.warnings)


@pytest.mark.slow
def test_an_order_is_compared_with_none_and_with_that_of_the_labels():
    result = epirun.optimise(
        FIVE_GROUPS | {"optimise": {"choose": {"vaccination": {"order": "age"}}, "minimise": "years_lost"}}
    )
    alike = row_of(result.tables["sensitivity"], change="none (all groups are served alike)")
    assert alike["objective"] == pytest.approx(
        epirun.simulate(FIVE_GROUPS).tables["summary"]["years_lost"][0], rel=1e-5
    )
    assert "is 0-19 > 20-39 > 40-59 > 60-74 > 75+, " in result.findings[1]


@pytest.mark.parametrize(("written", "is_told"), [(0.2, True), (0, False)])
def test_a_baseline_that_is_charged_for_a_measure_that_it_lacks_is_warned_of(written, is_told):
    variants = {"baseline": {"interventions": {"distancing": None}}, "measure": {}}
    scenario = CUT | {"parameters": {"cut": written}, "variants": variants} | least("-averted(effort)")
    warnings = epirun.optimise(scenario, variants=["measure"]).warnings
    assert any("give that variant `cut: 0`" in text for text in warnings) == is_told


def test_days_outside_the_run_are_told():
    early = epirun.optimise(
        LOCKDOWN | {"optimise": {"choose": {"begins": {"min": -90, "max": -60}}, "minimise": "most_ill"}}
    )
    assert "lie outside the run" in early.warnings[0] and "wider range" not in " ".join(early.findings)
    late = told(LOCKDOWN | {"optimise": {"choose": {"begins": {"min": 0, "max": 500}}, "maximise": "begins"}})
    assert "lies after the last day" in late and "wider range" not in late


@pytest.mark.parametrize("command", [epirun.optimise, epirun.simulate])
def test_a_draw_that_cannot_be_run_is_put_down_to_its_distribution(command, write):
    draws = {"count": 50, "sample": {"T_inf": {"distribution": "normal", "mean": 4, "sd": 3}}}
    with pytest.raises(epirun.InputError, match=r"scenario\.yaml:\d+: .*one of the draws of 'T_inf'"):
        command(write(yaml.dump(CUT | {"draws": draws} | least(probability=0.5))))


def test_sound_draws_are_not_blamed_for_what_an_intervention_does_to_them():
    with pytest.raises(epirun.InputError, match=r"where Rt = -.*Correct the value"):
        epirun.optimise(DRAWN | least(choose={"cut": {"values": [1.5, 2]}}, probability=0.9))


def test_a_value_that_is_set_is_not_chosen():
    choose = ANY_CUT | {"T_inf": {"min": 2, "max": 6}}
    result = epirun.optimise(CUT | least(choose=choose), set={"T_inf": 5})
    assert "T_inf" not in answer(result) and "'T_inf' keeps the value that was set" in result.warnings[0]


def test_the_outcome_is_drawn_against_its_limit():
    outcome = computed(compute, DRAWN | least(probability=0.9))
    course, spread = outcome.figures["outcome"]().axes
    assert set(labelled_lines(course)["Limit, 50,000"].get_ydata()) == {50_000} and len(course.collections) == 2
    above = sum(bar.get_width() for bar in spread.patches if bar.get_y() > 50_000)
    assert above / 400 == pytest.approx(1 - outcome.tables["summary"]["capacity_probability"][0])


@pytest.mark.parametrize(
    ("scenario", "files"),
    [
        (CUT | {"days": 50} | least("effort", WEEKLY_CUT), {"outcome", "sensitivity"}),
        (
            DRAWN | {"optimise": {"choose": ANY_CUT, "minimise": ["effort", "infections"]}},
            {"front", "outcome", "sensitivity"},
        ),
        (
            FIVE_GROUPS | {"optimise": {"choose": {"vaccination": {"order": "age"}}, "minimise": "years_lost"}},
            {"outcome", "order"},
        ),
    ],
    ids=["schedule", "front", "order"],
)
def test_each_kind_of_choice_gets_its_plots(scenario, files, tmp_path):
    epirun.optimise(scenario, out=tmp_path, jobs=1)
    assert {path.stem for path in tmp_path.glob("*.png")} == files


@pytest.mark.slow
def test_a_report_opens_with_the_decision_and_a_rerun_agrees(tmp_path):
    scenario = DRAWN | least(probability=0.9)
    cut = answer(epirun.optimise(scenario, out=tmp_path / "optimise", plots=False))["cut"]
    assert "every table is identical" in epirun.rerun(tmp_path / "optimise").findings[-1]
    printed = " ".join(epirun.report(scenario, out=tmp_path / "report").findings)
    assert printed.index(f"{cut:g}") < printed.index("not those of the decision") < printed.index("Cases total")
    page = (tmp_path / "report/report.html").read_text(encoding="utf-8")
    assert page.index(f"{cut:g}") < page.index("The decision</h2>") < page.index("not those of the decision")


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({"choose": ANY_CUT}, "Nothing says which choice is best"),
        ({"minimise": "cut"}, "Nothing is chosen"),
        ({"choose": ANY_CUT, "minimise": ["cut", "effort"], "maximise": "cut"}, "There are 3 objectives"),
        ({"choose": {"cutt": {"min": 0, "max": 1}}, "minimise": "effort"}, "Did you mean 'cut'"),
        ({"choose": {"cut": {"min": 1, "max": 0}}, "minimise": "cut"}, "is reversed"),
        ({"choose": {"cut": {"min": 0}}, "minimise": "cut"}, "This choice is not complete"),
        ({"choose": {"cut": {"min": 0, "max": 1, "from": 3}}, "minimise": "cut"}, "bounds the periods of `every`"),
        ({"choose": {"cut": {"min": 0, "max": 1, "every": 1}}, "minimise": "effort"}, "has 365 periods"),
        ({"choose": {"cut": {"order": "age"}}, "minimise": "effort"}, "`order` is for a flow"),
        ({"choose": {"recovery": {"min": 0, "max": 1}}, "minimise": "effort"}, "is a flow, which has no value"),
        ({"choose": WEEKLY_CUT, "minimise": "cut"}, r"has a value for each day.*\{total: cut\}"),
        ({"choose": ANY_CUT, "minimise": "most_il"}, "Did you mean 'most_ill'"),
        ({"choose": ANY_CUT, "maximise": "averted(cases)"}, "the scenario has none"),
        (least(holds="I <= 5000")["optimise"], r"needs one number.*\{peak: I\}"),
        (least(holds="most_ill")["optimise"], "is not a condition"),
        (least(holds="1 < most_ill < 5")["optimise"], "Join two comparisons with `and`"),
        ({"choose": {"cut": [0, 0.9]}, "minimise": "cut"}, "A list may be a range or its values"),
        ({"choose": {"initial.I": {"min": 1, "max": 9}}, "maximise": "initial.I"}, "name a parameter there"),
        (least(probability=90)["optimise"], "It must be at most 1"),
    ],
)
@pytest.mark.parametrize("command", [epirun.optimise, epirun.check])
def test_a_faulty_section_is_refused_with_its_line(command, section, message, write):
    with pytest.raises(epirun.InputError, match=rf"scenario\.yaml:\d+: .*{message}"):
        command(write(yaml.dump(CUT | {"optimise": section})))


def test_a_choice_that_acts_on_nothing_is_refused():
    with pytest.raises(epirun.InputError, match="Choosing 'cut' has no effect"):
        epirun.optimise(CUT | {"interventions": None, "metrics": {"most_ill": {"peak": "I"}}} | least())


def test_choices_whose_runs_fail_are_passed_over_and_told():
    result = epirun.optimise(CUT | least(choose={"cut": {"min": 0, "max": 2}}))
    assert answer(result)["cut"] == pytest.approx(0.4293, abs=1e-3)
    assert "could not be judged" in result.warnings[0] and "negative" in result.warnings[0]
    with pytest.raises(epirun.EpirunError, match="negative"):
        epirun.optimise(CUT | least(choose={"cut": {"min": 1.5, "max": 2}}))
