import pickle

import numpy as np
import pytest
from analytic import Skewed, TwoModes

from rgsbayes.inference.parallel.workers import Workers, open_workers
from rgsbayes.inference.samplers.nested import Nested


def finished(likelihood, workers=1, **settings):
    sampler = Nested(likelihood.parameters, seed=1, **settings)
    with open_workers(likelihood, workers) as pool:
        sampler.run(pool, 10**7, lambda: None)
    return sampler.posterior()


@pytest.mark.parametrize("dynamic", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_evidence_and_posterior_of_a_known_target(dynamic):
    posterior = finished(Skewed(), dynamic=dynamic)
    truth = np.log(np.sqrt(np.pi / 2) / 50**2 * 0.7 * np.sqrt(2 * np.pi) / np.log(1e8))
    value, error = posterior.log_evidence
    assert posterior.converged
    assert abs(value - truth) < 3 * error < 1
    medians = np.median(posterior.pooled, axis=0)
    np.testing.assert_allclose(medians, [np.log(2), 0.6745, 1], atol=0.15)


@pytest.mark.slow
def test_the_samples_do_not_depend_on_the_workers():
    alone, shared = (finished(TwoModes(1), workers, live_points=60) for workers in (1, 2))
    np.testing.assert_array_equal(alone.samples, shared.samples)


def test_a_plateau_warning_reaches_the_user():
    class Flat(Skewed):
        def log_likelihood(self, vector):
            return -max(vector[0], 25.0)

    assert any("plateau" in note for note in finished(Flat(), live_points=30).notes)


def test_a_spent_budget_gives_no_evidence_and_no_likelihood_is_pickled():
    sampler = Nested(Skewed.parameters, seed=1, live_points=50)
    sampler.run(Workers(Skewed()), 300, lambda: None)
    assert not sampler.posterior().converged
    assert sampler.posterior().log_evidence is None
    assert b"Skewed" not in pickle.dumps(sampler)
