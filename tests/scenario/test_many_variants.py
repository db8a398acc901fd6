"""Work on one variant must not go through all the others."""

import pytest
from helpers import SIR, SIR_TEXT

import epirun
from epirun import InputError
from epirun.scenario.load import Changes, load_scenario, scenario_from_mapping
from epirun.scenario.variant import Variant
from epirun.writers.names import file_names

COUNT = 60


@pytest.fixture
def looks(monkeypatch):
    """The variants whose parameters have been looked through, once for each time."""
    seen, effective_parameters = [], Variant.effective_parameters
    monkeypatch.setattr(Variant, "effective_parameters", lambda self: seen.append(self) or effective_parameters(self))
    return seen


def test_a_fault_in_every_variant_takes_one_look_at_each(looks):
    variants = {f"v{index}": {"parameters": {"Rtt": index}} for index in range(COUNT)}
    with pytest.raises(InputError, match=r"Setting 'Rtt' has no effect.*Did you mean 'Rt'"):
        scenario_from_mapping(SIR | {"variants": variants})
    assert len(looks) == COUNT


def test_faulty_draws_are_judged_once_for_all_variants(write, looks):
    draws = {"file": write("Rtt\n1\n2\n", "draws.csv")}
    with pytest.raises(InputError, match="Drawing 'Rtt' has no effect"):
        epirun.check(SIR | {"draws": draws, "variants": {f"v{index}": {} for index in range(COUNT)}})
    assert len(looks) <= 2 * COUNT


def test_the_baseline_joins_the_chosen_variants_in_its_own_position():
    keys = SIR | {"baseline": "b", "variants": {name: {} for name in "abcd"}}
    scenario = scenario_from_mapping(keys, changes=Changes(variants=["d", "a"])).with_baseline()
    assert {variant.name: index for variant, index in scenario.positions.items()} == {"a": 0, "b": 1, "d": 2}


def test_a_variant_that_is_written_again_keeps_its_position_and_takes_the_new_place(write):
    write(SIR_TEXT + "variants: {a: {}, b: {}, c: {}}", "parent.yaml")
    path = write("extends: parent.yaml\nvariants:\n  d: {}\n  b: null\n  a:\n")
    variants = load_scenario(path).variants
    assert [variant.name for variant in variants] == ["a", "c", "d"]
    assert (variants[0].source.own.place.file, variants[0].source.own.place.line) == (str(path), 5)


def test_names_that_are_cut_alike_are_numbered_in_turn():
    stem = "x" * 120
    files = file_names([f"{stem}{index}" for index in range(4)] + ["a?", "a*", "a_-2", "A:"])
    assert [files[f"{stem}{index}"] for index in range(4)] == [stem, f"{stem}-2", f"{stem}-3", f"{stem}-4"]
    assert [files[name] for name in ("a?", "a*", "a_-2", "A:")] == ["a_", "a_-3", "a_-2", "A_-4"]
