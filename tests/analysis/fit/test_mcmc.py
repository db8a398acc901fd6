import emcee
import numpy as np
import pytest

from epirun.analysis.fit.mcmc import ENSEMBLES, _WithinEnsembles, effective_sample_sizes, r_hats

STEPS, WALKERS = 400, 24 * ENSEMBLES


def independent():
    return np.random.default_rng(0).normal(size=(STEPS, WALKERS, 2))


def test_r_hat_is_1_for_ensembles_that_agree():
    assert r_hats(independent()) == pytest.approx([1, 1], abs=0.002)
    assert effective_sample_sizes(independent()) == pytest.approx([STEPS * WALKERS] * 2, rel=0.3)


def test_r_hat_finds_an_ensemble_that_lies_apart_or_is_narrower():
    chains = independent()
    chains[:, :24, 0] += 1
    chains[:, :24, 1] *= 0.2
    # Two of the eight halves have a mean of 1, so the variance of the means is 3 / 14.
    assert r_hats(chains)[0] == pytest.approx(np.sqrt(1 + 3 / 14), abs=0.01)
    assert r_hats(chains)[1] > 1.1


def test_r_hat_is_not_over_walkers_but_the_sample_size_shows_stuck_ones():
    chains = independent()
    chains[:, ::2] += 3
    assert r_hats(chains) == pytest.approx([1, 1], abs=0.002)
    assert effective_sample_sizes(chains).max() < 2 * WALKERS


@pytest.mark.parametrize("move", [emcee.moves.DEMove, emcee.moves.StretchMove])
def test_no_ensemble_sees_another(move):
    def walked(shift):
        sampler = emcee.EnsembleSampler(
            WALKERS, 2, lambda x: -(x**2).sum(axis=1) / 2, moves=_WithinEnsembles(move()), vectorize=True
        )
        first = independent()[0]
        first[24:] += shift
        return sampler.run_mcmc(emcee.State(first, random_state=np.random.RandomState(0).get_state()), 30).coords

    near, far = walked(0), walked(5)
    assert near[:24].tolist() == far[:24].tolist()
    assert not np.allclose(near[24:], far[24:])
