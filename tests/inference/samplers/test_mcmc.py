import numpy as np
import pytest
from analytic import Banana, Correlated, Skewed, TwoModes
from sampling import sample
from scipy import stats

from rgsbayes.inference.parallel.workers import Workers
from rgsbayes.inference.proposals.proposal import Proposal
from rgsbayes.inference.samplers.mcmc import Mcmc
from rgsbayes.inference.search.modes import Mode
from rgsbayes.inference.search.starts import Search, Start
from rgsbayes.inference.space import to_scores


def assert_follows(draws, distribution, ess):
    """Kolmogorov's distance, against its 0.1% point for ``ess`` independent draws."""
    assert stats.kstest(draws, distribution.cdf).statistic < 1.95 / np.sqrt(ess)


def test_correlated_gaussian():
    target = Correlated(12)
    posterior = sample(target)
    assert posterior.converged
    assert posterior.r_hat.max() <= 1.01
    assert posterior.ess.min() >= 400
    assert posterior.details["evaluations"] < 30_000
    for column in ((posterior.pooled - target.mean) @ target.whitener.T).T:
        assert_follows(column, stats.norm(), posterior.ess.min())


def test_skewed_posteriors_against_their_priors():
    posterior = sample(Skewed())
    truths = stats.expon(), stats.halfnorm(), stats.lognorm(0.7)
    for column, truth, ess in zip(posterior.pooled.T, truths, posterior.ess, strict=True):
        assert_follows(column, truth, ess)
    recomputed = [Skewed().log_likelihood(vector) for vector in posterior.pooled]
    np.testing.assert_allclose(posterior.log_likelihood.ravel(), recomputed, atol=1e-9)


@pytest.mark.parametrize("size", [2, 11])
def test_a_curved_posterior_is_followed_into_its_tails(size):
    posterior = sample(Banana(size))
    along, across = posterior.pooled.T[:2]
    assert posterior.converged
    assert_follows(along, stats.norm(), posterior.ess.min())
    assert_follows(across - along**2 / 2, stats.norm(0, 0.2), posterior.ess.min())
    assert along.std() == pytest.approx(1, abs=0.1)


@pytest.mark.slow
def test_the_effective_sample_size_predicts_the_scatter_between_runs():
    errors = []
    for seed in range(40):
        posterior = sample(Banana(6), seed)
        truth = np.array([0, stats.chi2(1).median() / 2, 0, 0, 0, 0])
        below = np.mean(posterior.pooled < truth, axis=0)
        errors.append(np.delete((below - 0.5) * 2 * np.sqrt(posterior.ess), 1))
    assert np.sqrt(np.mean(np.square(errors))) < 1.15


def test_the_samples_do_not_depend_on_the_workers():
    alone = sample(Skewed(), seed=3)
    for workers in (2, 5):
        np.testing.assert_array_equal(sample(Skewed(), 3, workers).samples, alone.samples)
    assert not np.array_equal(sample(Skewed(), seed=4).samples[:, :9], alone.samples[:, :9])


def test_ensembles_in_different_modes_do_not_converge():
    target, generator = TwoModes(gap=0), np.random.default_rng(0)
    starts = []
    for side in (5, 5, -5, -5):
        walkers = to_scores(target.parameters, generator.normal([side, 0], [0.01, 1], (16, 2)))
        starts.append(Start(Mode(walkers.mean(axis=0), 0.0, np.cov(walkers.T)), walkers))
    sampler = Mcmc(target.parameters, Search(tuple(starts), 0, ()), seed=1)
    sampler.run(Workers(target), 8000, lambda: None)
    posterior = sampler.posterior()
    assert not posterior.converged
    assert "different modes" in posterior.notes[0]


def test_a_likelihood_that_is_not_a_number_is_reported():
    class Broken(Skewed):
        def log_likelihood(self, vector):
            return np.nan

    with pytest.raises(FloatingPointError, match="not a number at exponential = "):
        sample(Broken())


def test_a_fitted_proposal_draws_from_the_density_that_it_states():
    generator = np.random.default_rng(0)
    x, y, z = generator.normal(size=(3, 5000))
    points = np.column_stack([y + x**2, x, z + 0.3 * (y + x**2) ** 2])
    proposal = Proposal.fitted(points, np.ones(len(points)))
    assert len(proposal.parts[0][0].bends) == 2
    draws = proposal.draw(generator, 200_000)
    x, y = draws[:, 1], draws[:, 0] - draws[:, 1] ** 2
    truth = stats.norm.logpdf([x, y, draws[:, 2] - 0.3 * draws[:, 0] ** 2]).sum(axis=0)
    weights = np.exp(truth - proposal.log_density(draws))
    assert weights.mean() == pytest.approx(1, abs=0.005)
    assert weights.std() < 0.6
