"""A variant's checked keys, and the model that is built from them."""

import gc
import weakref

from helpers import SIR, SIR_TEXT, summary

from epirun.scenario.load import load_scenario, scenario_from_mapping
from epirun.scenario.model.building import model_of

METRICS = "metrics:\n  top:\n    peak: I\n"


def test_checked_text_and_sections_know_their_lines(write):
    (variant,) = load_scenario(write(SIR_TEXT + METRICS)).variants
    ((name, metric),) = variant.spec.metrics.items()
    assert [place.line for place in (name.place, metric.place("peak"), metric.peak.place)] == [6, 7, 7]


def test_sections_that_say_the_same_are_equal_wherever_they_stand(write):
    first, moved, other = (
        load_scenario(write(text)).variants[0].spec.metrics
        for text in (SIR_TEXT + METRICS, METRICS + SIR_TEXT, SIR_TEXT + METRICS.replace("I", "R"))
    )
    assert first == moved != other


def test_a_model_is_built_once_and_goes_with_its_variant():
    (variant,) = scenario_from_mapping(SIR).variants
    assert not variant.log.has_model
    model = weakref.ref(model_of(variant, ["Rt"]))
    assert variant.log.has_model and model() is model_of(variant, ["Rt"]) is not model_of(variant)
    del variant
    gc.collect()
    assert model() is None


def test_a_null_among_values_by_group_takes_the_default():
    def peak(values):
        groups = {"strata": {"age": ["young", "old"]}, "mixing": {"age": "separate"}}
        people = {"population": {"by": "age", "values": {"young": 1e3, "old": 1e3}}}
        rt = {"by": "age", "values": values, "default": 3}
        initial = {"I": {"by": "age", "values": {"young": 1, "old": 1}}}
        return summary(SIR | groups | people | {"initial": initial, "parameters": {"Rt": rt}})

    assert peak({"young": 2, "old": None}) == peak({"young": 2, "old": 3})
