"""Work that must not be repeated for each group, or for each variant that inherits the groups."""

import numpy as np
import pytest
from helpers import SIR

import epirun
from epirun import InputError
from epirun.data import grid
from epirun.data.spelling import fold
from epirun.expressions.parser import parse
from epirun.scenario.load import load_scenario, scenario_from_mapping
from epirun.scenario.model.building import model_of

FROM_A_FILE = """
model: sir
days: 5
strata: {region: {file: people.csv}}
mixing: {region: proportional}
population: {by: region, values: {file: people.csv}}
initial: {I: 1}
"""


def people_in(variant):
    model = model_of(variant)
    return model.constant(model.population).ravel().tolist()


def test_values_find_their_groups_in_any_order_and_the_rest_take_the_default():
    labels = [f"r{index}" for index in range(3000)]
    values = {label: 100 + index for index, label in reversed(list(enumerate(labels))) if index % 3} | {"r3": "3 * n"}
    keys = {"strata": {"region": labels}, "mixing": {"region": "proportional"}, "parameters": {"n": 25}}
    keys["population"] = {"by": "region", "values": values, "default": "2 * n"}
    expected = np.where(np.arange(3000) % 3, 100 + np.arange(3000), 50)
    expected[3] = 75
    assert people_in(scenario_from_mapping(SIR | keys).variants[0]) == expected.tolist()


def test_variants_share_the_reading_of_a_file_and_each_notes_it_as_an_input(write, monkeypatch):
    file, reads, read_grid = write("region,people\nnorth,30\nsouth,70\n", "people.csv"), [], grid.read_grid
    monkeypatch.setattr(grid, "read_grid", lambda *arguments: reads.append(arguments) or read_grid(*arguments))
    path = write(FROM_A_FILE + "variants: {a: {}, b: {days: 6}, c: {days: 7}}")
    variants = load_scenario(path).variants
    assert [people_in(variant) for variant in variants] == [[30, 70]] * 3
    assert len(reads) == 2
    assert all(file in variant.log.files for variant in variants)


def test_a_variant_with_its_own_labels_reads_inherited_values_against_them(write):
    write("region,people\nnorth,30\nsouth,70\n", "people.csv")
    path = write(FROM_A_FILE + "variants: {a: {}, b: {strata: {region: [south, north]}}}")
    assert [people_in(variant) for variant in load_scenario(path).variants] == [[30, 70], [70, 30]]


def test_a_file_is_read_anew_by_the_next_run(write):
    path = write(FROM_A_FILE)
    for north in (30, 40):
        write(f"region,people\nnorth,{north}\nsouth,70\n", "people.csv")
        assert epirun.simulate(path).tables["daily"]["S"][0] == pytest.approx(north + 69)


@pytest.mark.parametrize("text", ["0", "7", "007", "1_000", "1.", ".5", "2.5e-3", "1E6", "2020"])
def test_a_bare_number_is_read_as_it_is_within_an_expression(text):
    assert parse(text) is parse(f"({text})")


def test_a_bare_number_may_not_be_infinite():
    with pytest.raises(InputError, match="too large"):
        parse("1e999")


def test_a_label_folds_to_one_key():
    assert list(map(fold, ["3.00", "3.05", " A\u200b  b ", "x3.0", "３.0"])) == ["3", "3.05", "a b", "x3.0", "3"]
