import numpy as np
import pytest

from epirun.observation.renewal import log_convolution, project_incidence, total_infectiousness

GENERATION_TIME = np.array([0, 0.2, 0.5, 0.3])


def test_one_case_is_infectious_over_the_generation_time():
    assert total_infectiousness(np.array([0, 10.0, 0, 0, 0, 0]), GENERATION_TIME) == pytest.approx([0, 0, 2, 5, 3, 0])


@pytest.mark.parametrize("growth_rate", [-0.1, 0, 0.2])
def test_exponential_growth_obeys_the_euler_lotka_equation(growth_rate):
    incidence = np.exp(growth_rate * np.arange(30))
    rt = 1 / (GENERATION_TIME @ np.exp(-growth_rate * np.arange(4)))
    assert incidence[3:] / total_infectiousness(incidence, GENERATION_TIME)[3:] == pytest.approx(rt)
    assert project_incidence(incidence[:3], np.full(27, rt), GENERATION_TIME) == pytest.approx(incidence)


def test_the_log_form_agrees_and_its_gradient_is_that_of_finite_differences():
    logs = np.log([3.0, 8, 5, 9])
    [value], [gradient] = log_convolution(logs, GENERATION_TIME)
    assert np.exp(value) == pytest.approx(0.3 * 3 + 0.5 * 8 + 0.2 * 5)
    nudged = np.array([log_convolution(logs + nudge, GENERATION_TIME)[0][0] for nudge in 1e-6 * np.eye(4)])
    assert gradient == pytest.approx((nudged - value) / 1e-6, abs=1e-5)
