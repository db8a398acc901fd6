import pytest
from helpers import SCENARIOS, SIR, decay

import epirun
from epirun import InputError


def test_a_negative_rate_names_the_flow_the_parameter_and_the_day(engine):
    scenario = {"extends": SCENARIOS / "second-wave-1.yaml", "days": 450}
    with pytest.raises(
        InputError, match=r"second-wave-1.yaml:\d+: .*'infection' is negative on day 40[89], where Rt = -"
    ):
        epirun.simulate(scenario, variants=["standard"], engine=engine)


@pytest.mark.parametrize("chance", [{}, {"stochastic": {"runs": 3}}])
@pytest.mark.parametrize(
    ("value", "words"),
    [
        (-1, "negative on day 0, where r = -1"),
        ("1 / (1 - 1)", "infinite or undefined on day 0, where r = inf"),
        ("sqrt(5.5 - t) / 100", "infinite or undefined on day 5, where r = nan"),
        ({"steps": {0: 0.1, 7: -0.1}}, "negative on day 7"),
        ("(V - 500) / -1e4 - t / 100", "negative on day [34]"),
    ],
)
def test_every_impossible_rate_stops_the_run(engine, chance, value, words):
    with pytest.raises(InputError, match=f"The rate of 'dose' is {words}"):
        epirun.simulate(decay({"rate": "r"}, 20, parameters={"r": value}, **chance), engine=engine)


@pytest.mark.slow
def test_growth_without_bound_is_a_failed_computation(engine):
    model = {"compartments": ["X"], "flows": {"growth": {"to": "X", "total": "X^2"}}}
    with pytest.raises(epirun.EpirunError, match="day 2"):
        epirun.simulate({"model": model, "initial": {"X": 0.4}, "days": 5}, engine=engine)


def test_a_sweep_marks_failed_runs_and_goes_on(engine):
    scenario = SIR | {"days": 30, "parameters": {"Rt": "2 - slope * t", "slope": 0}}
    result = epirun.sweep(scenario, vary={"slope": [0, 0.19], "initial.I": [1, 2e6]}, engine=engine)
    table, too_many = result.tables["sweep"], "initial counts exceed population"
    assert table["status"].tolist() == ["ok", too_many, "rate of infection negative on day 10", too_many]
    assert (table["total_cases"] > 0).tolist() == [True, False, False, False]
    assert "2 of 4 runs failed" in result.warnings[0]
