from helpers import SIR

from epirun.commands.check.command import compute
from epirun.scenario.load import Changes
from epirun.workflows.runner import Options, load
from epirun.writers import omissions


def outcome_of(scenario):
    return compute(load(scenario, Changes()), Options(jobs=1))


def test_a_box_has_its_label_under_its_symbol_and_an_arrow_counts_its_flows():
    flows = {f"sent_home_{number}": {"from": "I", "to": "H", "rate": 0.01} for number in range(5)}
    model = {"extends": "sir", "compartments": ["H"], "compartment_labels": {"H": "At home"}, "flows": flows}
    (axes,) = outcome_of(SIR | {"model": model}).figures["diagram"]().axes
    places = {text.get_text(): text.get_position() for text in axes.texts}
    assert places["At home"][0] == places["H"][0] and places["At home"][1] < places["H"][1]
    assert "sent home 0\nsent home 1\nsent home 2\nand 2 more" in places


def test_compartments_that_are_not_drawn_are_counted():
    model = {"extends": "sir", "compartments": [f"X{number}" for number in range(60)]}
    assert "first 60 of 63 compartments" in " ".join(
        outcome_of(SIR | {"model": model}).figures["diagram"]().get_supxlabel().split()
    )


def test_variants_that_are_not_described_or_drawn_are_counted(monkeypatch):
    monkeypatch.setattr(omissions, "MOST_OWN_PLOTS", 3)
    variants = {
        f"v{number}": {"model": {"extends": "sir", "flows": {"waning": {"from": "R", "to": "S", "rate": number / 100}}}}
        for number in range(1, 11)
    }
    outcome = outcome_of(SIR | {"variants": variants})
    assert list(outcome.figures) == ["diagram_v1", "diagram_v2", "diagram_v3"]
    assert "first 3 of 10 models" in outcome.undrawn[0]
    details = " ".join(outcome.details)
    assert "first 8 of 10 sets of equations" in details and "first 8 of 10 variants" in details


def test_the_key_number_is_the_range_of_r0():
    variants = {"mild": {"parameters": {"Rt": 1.5}}, "severe": {"parameters": {"Rt": 3}}}
    assert [number.value for number in outcome_of(SIR | {"variants": variants}).key_numbers] == ["1.5 to 3"]
