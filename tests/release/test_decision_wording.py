"""What is said and drawn of a decision where nothing need be done, or a few draws go far astray."""

import numpy as np
from figures import computed, foot_note
from helpers import SIR

import epirun
from epirun.commands.optimise.command import compute
from epirun.commands.optimise.phrases import outcome_sentence
from epirun.quantity import Quantity

# The wave has hardly begun by the last day.
EARLY = SIR | {
    "days": 20,
    "parameters": {"cut": 0, "Rt": 2, "T_inf": 4},
    "interventions": {"distancing": {"multiply": {"Rt": "1 - cut"}}},
    "metrics": {"ill": {"total": "cases"}},
    "optimise": {"choose": {"cut": {"min": 0, "max": 0.9}}, "minimise": "cut", "subject_to": {"cap": "ill <= 5000"}},
}


def test_doing_nothing_pushes_no_wave_and_needs_no_wider_range():
    result = epirun.optimise(EARLY, jobs=1)
    text = " ".join(result.findings)
    assert result.tables["summary"]["cut"] == 0
    assert "'cap' is met only by leaving out what comes after the last day, day 19." in text
    assert "pushing" not in text and "wider range" not in text


def test_a_mean_outside_its_range_is_explained():
    usual = np.linspace(900, 1100, 199)
    assert "median" not in outcome_sentence(Quantity("cases"), usual)
    text = outcome_sentence(Quantity("cases"), np.append(usual, 1e6))
    assert "5,995 on average" in text and "a few runs pull the mean outside it, and the median is 1,000" in text


def test_a_wave_after_the_last_day_does_not_flatten_the_limit():
    figure = computed(compute, EARLY).figures["outcome"]()
    assert figure.axes[0].get_ylim()[1] == 10 * 5000
    assert "goes beyond the top" in foot_note(figure)
