import numpy as np
import pytest
from analytic import Banana, Correlated, LeastSquares, Skewed, TwoModes, uniform
from sampling import sample
from scipy import stats

from rgsbayes.inference.diagnostics import width_variance
from rgsbayes.inference.evidence import bridged
from rgsbayes.inference.proposals.mixture import Mixture
from rgsbayes.inference.proposals.proposal import Proposal
from rgsbayes.inference.samplers import mcmc, survey
from rgsbayes.inference.samplers.chains import Diagnosis


def assert_follows(draws, distribution, ess):
    """Kolmogorov's distance, against its 0.1% point for ``ess`` independent draws."""
    assert stats.kstest(draws, distribution.cdf).statistic < 1.95 / np.sqrt(ess)


def test_correlated_gaussian():
    target = Correlated(12)
    posterior = sample(target)
    assert posterior.converged
    assert posterior.r_hat.max() <= 1.01
    assert posterior.ess.min() >= 400
    assert posterior.details["evaluations"] < 15_000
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
def test_the_thin_arms_of_a_cross_get_their_mass():
    class Cross(LeastSquares):
        """Given x0, x1 is normal with the variance 1 / (1 + 100 x0²)."""

        parameters = uniform(4)

        def residuals(self, vector):
            return np.array([10 * vector[0] * vector[1], *vector])

    posterior, x = sample(Cross()), np.linspace(-6, 6, 6001)
    below = np.cumsum(stats.norm.pdf(x) / np.sqrt(1 + 100 * x**2))
    assert posterior.converged
    for column in posterior.pooled.T[:2]:
        found = stats.kstest(column, lambda at: np.interp(at, x, below / below[-1])).statistic
        assert found < 1.95 / np.sqrt(posterior.ess.min())


def test_a_patch_is_as_thin_as_its_ridge_and_as_long_as_the_posterior():
    random = np.random.default_rng(1)
    local = Mixture.single(np.zeros(2), np.diag([1e-6, 1.0]), 1e6)
    patch = Proposal.along(local, 0.1 * random.standard_normal((2000, 2)), np.ones(2000))
    assert patch.draw(random, 4000).std(axis=0) == pytest.approx([1e-3, 0.09], rel=0.06)


@pytest.mark.slow
def test_the_effective_sample_size_predicts_the_scatter_between_runs():
    errors = []
    for seed in range(40):
        posterior = sample(Banana(6), seed)
        truth = np.array([0, stats.chi2(1).median() / 2, 0, 0, 0, 0])
        below = np.mean(posterior.pooled < truth, axis=0)
        errors.append(np.delete((below - 0.5) * 2 * np.sqrt(posterior.ess), 1))
    assert np.sqrt(np.mean(np.square(errors))) < 1.15


@pytest.mark.parametrize("shape", [stats.norm(), stats.lognorm(1.2), stats.uniform()])
def test_the_variance_of_a_width_is_its_scatter_between_samples(shape):
    draws = shape.rvs((1, 2000, 1000), random_state=1)
    widths = np.diff(np.percentile(draws[0], [16, 84], axis=0), axis=0)
    scatter = 2000 * widths.var() / widths.mean() ** 2
    assert width_variance(draws).mean() == pytest.approx(scatter, rel=0.15)


def test_a_long_tail_is_sampled_for_longer(monkeypatch):
    posterior = sample(Skewed())
    assert np.all(width_variance(posterior.samples) / posterior.ess <= 0.027**2)
    monkeypatch.setattr(mcmc, "_WIDTH_ERROR", 1.0)
    assert sample(Skewed()).ess.min() < posterior.ess.min()


def test_the_samples_do_not_depend_on_the_workers():
    alone = sample(Skewed(), seed=3)
    for workers in (2, 5):
        np.testing.assert_array_equal(sample(Skewed(), 3, workers).samples, alone.samples)
    assert not np.array_equal(sample(Skewed(), seed=4).samples[:, :9], alone.samples[:, :9])


@pytest.mark.parametrize("gap", [0, 1, 3])
def test_separate_modes_get_their_weights(gap):
    posterior = sample(TwoModes(gap), seed=gap)
    assert posterior.converged
    assert np.mean(posterior.pooled[:, 0] < 0) == pytest.approx(1 / (1 + np.exp(gap)), abs=0.03)


EVIDENCES = {
    "skewed": (Skewed(), np.sqrt(np.pi / 2) / 50**2 * 0.7 * np.sqrt(2 * np.pi) / np.log(1e8)),
    "curved": (Banana(6), (2 * np.pi) ** 3 * 0.2 / 40**6),
    "two modes": (TwoModes(1), (1 + np.exp(-1)) * 2 * np.pi * 0.01 / 20**2),
}


@pytest.mark.parametrize("name", EVIDENCES)
def test_the_evidence_is_the_integral(name):
    target, integral = EVIDENCES[name]
    value, error = sample(target).log_evidence
    assert error < 0.03
    assert value == pytest.approx(np.log(integral), abs=0.05)


def test_the_error_of_the_evidence_is_its_scatter():
    generator, pulls = np.random.default_rng(0), []

    def ratio(x):
        return stats.norm.logpdf(x) + 7 - stats.norm(1, 0.6).logpdf(x)

    for _ in range(200):
        chain = np.repeat(generator.normal(size=(2, 200)), 5, axis=0)  # each place is held 5 steps
        value, error = bridged(ratio(chain), ratio(generator.normal(1, 0.6, 1000)), 400)
        pulls.append((value - 7) / error)
    assert np.std(pulls) == pytest.approx(1, abs=0.15)
    assert abs(np.mean(pulls)) < 0.25


@pytest.mark.parametrize("name", ["curved", "two modes"])
def test_emcee_and_dynesty_agree(name):
    target, integral = EVIDENCES[name]
    first, second = sample(target), sample(target, name="dynesty")
    value, error = second.log_evidence
    assert second.converged
    assert abs(value - first.log_evidence[0]) < 3 * error < 0.4
    assert abs(value - np.log(integral)) < 3 * error
    assert stats.ks_2samp(first.pooled[:, 0], second.pooled[:, 0]).statistic < 0.07
    heights = [target.log_likelihood(vector) for vector in second.pooled[:50]]
    np.testing.assert_allclose(second.log_likelihood[0, :50], heights, atol=1e-5)


def test_short_moves_take_over_from_a_survey_that_fails(monkeypatch):
    monkeypatch.setattr(survey, "_HEAVIEST", 1e-9)  # no pool is good enough
    posterior = sample(Banana(2))
    assert posterior.converged
    assert posterior.details["walkers"] == 16
    assert_follows(posterior.pooled[:, 0], stats.norm(), posterior.ess.min())


@pytest.mark.slow
def test_a_hopeless_run_stops_early_and_says_why():
    class Needles(Correlated):
        """A different height at every point, which no step and no fit can follow."""

        def log_likelihood(self, vector):
            return super().log_likelihood(vector) + 300 * np.sin(1e7 * vector.sum()) ** 4000

    posterior = sample(Needles(3), max_evaluations=200_000)
    assert not posterior.converged
    assert posterior.details["evaluations"] < 150_000
    assert "stopped early" in posterior.notes[-1]
    assert posterior.log_evidence is None


def test_poor_tails_and_unreached_parts_each_prevent_convergence():
    generator = np.random.default_rng(0)
    steps, even = generator.normal(size=(4, 200, 16, 1)), np.zeros(5000)
    assert Diagnosis.of(steps, even).has_converged
    assert not Diagnosis.of(steps, np.append(even, np.log(1000))).has_converged
    # One walker in each ensemble holds the whole of the upper tail, and never leaves it.
    stuck = np.minimum(steps, 1.6)
    stuck[:, :, 0] = 1.6 + np.abs(steps[:, :, 0])
    found = Diagnosis.of(stuck, even)
    assert found.tail_ess[0] < 100
    assert not found._replace(ess=np.array([1e4]), r_hat=np.ones(1)).has_converged


def test_a_likelihood_that_is_not_a_number_is_reported():
    class Broken(Skewed):
        def log_likelihood(self, vector):
            return np.nan

    with pytest.raises(FloatingPointError, match="not a number at exponential = "):
        sample(Broken())


def test_a_fitted_proposal_draws_from_the_density_that_it_states():
    generator = np.random.default_rng(0)
    x, y, z = generator.normal(size=(3, 5000))
    points = np.column_stack([y + x**2, x, z + 0.3 * (y + x**2) ** 2]) / 50
    proposal = Proposal.fitted(points, np.ones(len(points)))
    assert len(proposal.parts[0].warp.bends) == 2
    scores = proposal.draw(generator, 200_000)
    draws = 50 * scores
    x, y = draws[:, 1], draws[:, 0] - draws[:, 1] ** 2
    truth = stats.norm.logpdf([x, y, draws[:, 2] - 0.3 * draws[:, 0] ** 2]).sum(axis=0)
    weights = np.exp(truth + 3 * np.log(50) - proposal.log_density(scores))
    assert weights.mean() == pytest.approx(1, abs=0.005)
    assert weights.std() < 0.6


def test_a_proposal_that_a_prior_s_limit_cuts_is_still_normalised():
    """A straight degeneracy of two uniform parameters, which runs from corner to corner."""
    generator = np.random.default_rng(0)
    unit = generator.random((40_000, 2))
    points = stats.norm.ppf(unit[np.abs(unit[:, 0] - unit[:, 1]) < 0.03])
    proposal = Proposal.fitted(points, np.ones(len(points)))
    scores = proposal.draw(generator, 100_000)
    inside = np.abs(np.diff(stats.norm.cdf(scores))[:, 0]) < 0.03
    weights = inside * np.exp(stats.norm.logpdf(scores).sum(axis=1) - proposal.log_density(scores))
    assert weights.mean() == pytest.approx(1 - 0.97**2, rel=0.02)
    assert weights.std() < weights.mean()
