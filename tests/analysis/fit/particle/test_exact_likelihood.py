"""The filter, the search, the posterior and the projection, against the forward algorithm on a small outbreak."""

import numpy as np
import pytest
from helpers import row_of, rows_of
from scipy import stats
from small_outbreak import CASES, INFECTIOUS, forward, one_day, scenario

import epirun
from epirun.analysis.fit.particle.bank import FilterBank
from epirun.analysis.fit.particle.filtering import systematic_resampling
from epirun.commands.fit.inputs import read_with_engine
from epirun.scenario.load import scenario_from_mapping

pytestmark = pytest.mark.usefixtures("kernel", "write")
BOUNDS = {"Rt": {"min": 0.3, "max": 5}}
GRID = np.linspace(0.3, 5, 48)


@pytest.fixture(scope="module")
def exact_profile():
    return np.array([forward(value)[0] for value in GRID])


@pytest.mark.slow
@pytest.mark.parametrize(("particles", "filters"), [(3, 200_000), (30, 20_000)])
def test_the_likelihood_is_unbiased_however_few_the_particles(particles, filters):
    problem = read_with_engine(scenario_from_mapping(scenario()).variants[0], "auto")
    logs = FilterBank(problem, np.random.default_rng(1)).filtered(np.empty((filters, 0)), particles)[0]
    ratios = np.exp(logs - forward(2)[0])
    assert abs(ratios.mean() - 1) < 3.5 * ratios.std() / np.sqrt(filters) < 0.06
    # Its logarithm is not, which is why filters are averaged before that is taken.
    assert logs.mean() < forward(2)[0] - 0.05


def test_resampling_gives_each_particle_its_expected_copies():
    weights = np.tile([0.05, 0, 0.6, 0.35, 0], (20_000, 1))
    parents = systematic_resampling(weights, np.random.default_rng(1))
    copies = np.bincount(parents, minlength=weights.size).reshape(weights.shape)
    assert (copies.sum(axis=1) == 5).all()
    assert (abs(copies - 5 * weights) < 1).all()
    np.testing.assert_allclose(copies.mean(axis=0), 5 * weights[0], atol=0.012)


def test_the_log_likelihood_and_the_filtered_states():
    tables, (exact, states) = epirun.fit(scenario()).tables, forward(2)
    found = row_of(tables["summary"])
    assert abs(found["log_likelihood"] - exact) < 4 * found["log_likelihood_se"] < 0.12
    assert list(tables["filtered"]) == ["variant", "day", "output", "quantile", "value"]
    assert "estimates" not in tables
    for day, state in enumerate(states[:-1], 1):
        rows, cumulative = rows_of(tables["filtered"], day=day, output="I"), np.bincount(INFECTIOUS, state).cumsum()
        below, through = np.append(0, cumulative)[rows["value"].astype(int)], cumulative[rows["value"].astype(int)]
        assert (below < rows["quantile"] + 0.025).all()
        assert (through > rows["quantile"] - 0.025).all()


@pytest.mark.slow
def test_the_maximum_and_its_interval(exact_profile):
    found = row_of(
        epirun.fit(scenario(estimate=BOUNDS) | {"parameters": {"Rt": 4.8, "T_inf": 2.5}}).tables["estimates"]
    )
    falls = np.interp([found[key] for key in ("value", "lower", "upper")], GRID, exact_profile.max() - exact_profile)
    assert falls == pytest.approx([0, 1.92, 1.92], abs=0.3)


@pytest.mark.slow
def test_the_posterior_and_its_projection(exact_profile):
    prior = {"Rt": BOUNDS["Rt"] | {"distribution": "log-uniform"}}
    keys = scenario(estimate=prior, posterior={"draws": 4000}, particles=500) | {"project": {"weeks": 2}}
    tables, density = epirun.fit(keys).tables, np.exp(exact_profile) / GRID
    cumulative = np.append(0, np.cumsum(density[1:] + density[:-1]))
    distance = stats.kstest(tables["draws"]["Rt"], lambda value: np.interp(value, GRID, cumulative / cumulative[-1]))
    assert distance.statistic < 0.035
    assert row_of(tables["posterior"], parameter="Rt")["method"] == "particle-mcmc"
    exact = np.average([over_by_day(value, 14) for value in GRID], axis=0, weights=density)
    np.testing.assert_allclose(epirun.project(keys).tables["outbreak_over"]["probability"], exact, atol=0.03)


def over_by_day(reproduction, days, state=None):
    state, shares = forward(reproduction)[1][-1] if state is None else state, []
    for _ in range(days + 1):
        shares.append(state[INFECTIOUS == 0].sum())
        state = state @ one_day(reproduction)
    return shares


@pytest.mark.slow
def test_each_variant_goes_on_from_the_same_filtered_states():
    variants = {"baseline": {}, "relaxed": {"interventions": {"party": {"from": len(CASES), "set": {"Rt": 6}}}}}
    # This one would differ within the data too, where it can change nothing.
    variants["sooner"] = {"parameters": {"Rt": 6}}
    keys = scenario() | {"stochastic": {"runs": 20_000}, "project": {"weeks": 1}, "variants": variants}
    result, state = epirun.project(keys), forward(2)[1][-1]
    for name, reproduction in zip(variants, (2, 6, 6), strict=True):
        found = rows_of(result.tables["outbreak_over"], variant=name)
        assert found["day"].tolist() == list(range(9, 17))
        np.testing.assert_allclose(found["probability"], over_by_day(reproduction, 7, state), atol=0.02)
    assert any("differs from 'baseline' within the data" in warning for warning in result.warnings)
