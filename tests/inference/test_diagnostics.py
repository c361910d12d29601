import arviz
import numpy as np
import pytest
from scipy.signal import lfilter

from rgsbayes.inference.diagnostics import effective_size, pool_walkers, r_hat, tail_size


def autoregressive(shape, axis):
    """Chains with an autocorrelation time of (1 + 0.8)/(1 - 0.8) = 9."""
    return lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=shape), axis=axis)


def test_diagnostics_match_arviz():
    chains = np.exp(autoregressive((4, 2000, 3), axis=1))
    chains[0, :, 1] *= 1.5
    chains[1, :, 2] **= 2
    for index, column in enumerate(np.moveaxis(chains, 2, 0)):
        assert r_hat(chains)[index] == pytest.approx(arviz.rhat(column), abs=1e-6)
        assert effective_size(chains)[index] == pytest.approx(arviz.ess(column), rel=0.03)
        tail = arviz.ess(column, method="tail")
        assert tail_size(chains)[index] == pytest.approx(tail, rel=0.05)


def test_pooled_walkers_keep_their_autocorrelation():
    steps = autoregressive((4, 400, 24, 1), axis=1)
    assert effective_size(pool_walkers(steps))[0] == pytest.approx(steps.size / 9, rel=0.15)


def test_pooled_walkers_show_a_drift_that_all_ensembles_share():
    steps = autoregressive((4, 400, 24, 1), axis=1)
    assert r_hat(pool_walkers(steps))[0] < 1.01
    assert r_hat(pool_walkers(steps + np.linspace(0, 2, 400)[:, None, None]))[0] > 1.03
