"""The one place of `for_each` that is left is named, and so are all places when none is left."""

import pytest

import epirun
from epirun.scenario.faults import after_failures
from epirun.workflows.notices import with_location


@pytest.fixture
def two_places(write, kernel):
    """In Lund the rate of infection is negative, which only a run finds."""
    rows = "".join(f"{place},{day},{10 + day % 3}\n" for place in ("Lund", "Oslo") for day in range(20))
    series = {"file": str(write(f"place,day,cases\n{rows}", "cases.csv")), "kind": "new", "column": "cases"}
    scenario = {"for_each": "place", "model": "sir", "population": 1e6, "initial": {"I": 100}, "days": 20}
    lund = {"where": {"place": "Lund"}, "parameters": {"Rt": "2 - t"}}
    return scenario | {"data": {"cases": series}, "variants": {"Lund": lund, "Oslo": {"where": {"place": "Oslo"}}}}


@pytest.mark.parametrize("command", [epirun.simulate, epirun.report])
def test_the_survivor_is_named_once(two_places, tmp_path, command):
    with pytest.raises(epirun.RunError, match="'Lund' is left out") as caught:
        command(two_places, out=tmp_path / "out", plots=False, jobs=1)
    findings = caught.value.result.findings
    assert findings
    assert all(text.startswith("Oslo: ") and text.count("Oslo") == 1 for text in findings)


def test_a_code_within_a_date_is_not_the_place():
    assert with_location("It peaks on 2024-01-02.", "01") == "01: It peaks on 2024-01-02."


def test_when_every_place_fails_each_is_named_with_its_error(two_places, monkeypatch):
    reasons = iter(["It stalls.", "It collapses."])

    def fail(*_):
        raise epirun.RunError(next(reasons))

    monkeypatch.setattr("epirun.commands.simulate.command.simulate_model", fail)
    with pytest.raises(epirun.RunError) as caught:
        epirun.simulate(two_places, jobs=1)
    assert str(caught.value) == "In the variant 'Lund': It stalls.\nIn the variant 'Oslo': It collapses."


def test_places_that_failed_earlier_are_named_too_and_many_are_cut_short():
    with pytest.raises(epirun.RunError) as caught, after_failures({f"p{n}": f"Day {n}." for n in range(12)}):
        raise epirun.RunError("The last fails.")
    lines = str(caught.value).splitlines()
    assert lines[0] == "In the variant 'p0': Day 0."
    assert lines[10:] == ["There are further errors in 'p10', 'p11'.", "The last fails."]
