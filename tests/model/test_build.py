"""Requirements on a model's inputs, and the messages that show the value at fault."""

import pytest
from helpers import SIR

import epirun
from epirun import InputError

AGES = {
    "strata": {"age": ["young", "old"]},
    "population": {"by": "age", "values": {"young": 1000, "old": 3000}},
    "mixing": {"age": "proportional"},
}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"initial": {"I": -3000}}, "The initial I is -3,000."),
        ({"parameters": {"Rt": {"steps": {5: 1}}}}, "The steps begin on day 5, so there is no value before then."),
        (
            AGES | {"initial": {"I": {"by": "age", "values": {"young": 1, "old": -2}}}},
            "The initial I is -2 in the group old.",
        ),
        (
            AGES | {"mixing": {"age": {"normalise": True, "contacts": [[0, 0], [0, 0]]}}},
            "The contacts at t = 0 have a dominant eigenvalue of 0, which cannot be scaled to 1.",
        ),
    ],
)
def test_a_message_shows_the_value_at_fault(keys, message):
    with pytest.raises(InputError) as caught:
        epirun.check(SIR | keys)
    assert [problem.message for problem in caught.value.problems] == [message]


def test_a_wrong_population_is_reported_beside_another_fault():
    with pytest.raises(InputError, match=r"(?s)'nowhere' is not defined.*The population is -5\."):
        epirun.check(SIR | {"population": -5, "parameters": {"Rt": "nowhere"}})
