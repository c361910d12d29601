"""Trajectories on posteriors that can be integrated directly."""

import numpy as np
import pytest
from analytic import LeastSquares, TwoModes, uniform
from sampling import sample
from scipy import stats

from rgsbayes.config.sampler import SamplerSettings
from rgsbayes.inference.hamiltonian import trajectories, waves
from rgsbayes.inference.hamiltonian.groups import Walk
from rgsbayes.inference.hamiltonian.slight_peaks import without_slight_peaks
from rgsbayes.inference.hamiltonian.warm_up import WarmUp
from rgsbayes.inference.likelihood import Expansion
from rgsbayes.inference.parallel.workers import Workers, open_workers
from rgsbayes.inference.priors import FreeParameter, Latent
from rgsbayes.inference.samplers import ensemble, survey
from rgsbayes.inference.samplers.hamiltonian import Hamiltonian
from rgsbayes.inference.samplers.mcmc import Mcmc
from rgsbayes.inference.search.starts import search
from rgsbayes.inference.space import from_scores, log_posteriors
from rgsbayes.numerics.field import LogNormalField, matern
from rgsbayes.results.store.checkpoint import load_checkpoint, save_checkpoint


class Gaussian(LeastSquares):
    """Data of unit errors about a prediction."""

    is_expandable = True

    def residuals(self, vector):
        return self.observed - self.prediction(vector, None)

    def expansion(self, vectors):
        centre = np.mean([self.prediction(each, None) for each in vectors], axis=0)
        return Expansion(centre, self.observed - centre, np.array, np.empty(0))


class Amounts(Gaussian):
    """Two sums of five amounts. The second has a free factor, between 0.5 and 1.5."""

    field = LogNormalField(np.zeros(5), np.linalg.cholesky(matern(np.arange(5.0)[:, None], 1)))
    parameters = (*uniform(1, 0.5, 1.5), *(FreeParameter(f"z{i}", Latent()) for i in range(5)))
    sums, observed = np.array([[4.0] * 5, [8, 3, 1, 0, 0]]), np.array([30.0, 6.0])

    def prediction(self, vector, terms):
        found = self.field.amounts(vector[..., 1:]) @ self.sums.T
        found[..., 1] *= vector[..., 0]
        return found

    def reported(self, vector):
        return np.ones((1, 5))

    def gradient(self, vector, steps):
        amounts, pulls = self.field.amounts(vector[1:]), self.residuals(vector)
        by_latents = (pulls * [1, vector[0]] @ self.sums * amounts) @ self.field.factor
        return self.log_likelihood(vector), np.append(pulls[1] * self.sums[1] @ amounts, by_latents)


class Bent(Gaussian):
    """x0 and x1 are N(0, 1), and the others follow them closely along curves."""

    field = LogNormalField.joined([])
    parameters, observed = uniform(4, -8, 8), np.zeros(4)

    def prediction(self, vector, terms):
        x, y, u, v = vector.T
        return np.array([x, y, 30 * (u - np.sin(x + y / 2)), 30 * (v - x * y / 3)]).T


def walked(likelihood, budget=100_000):
    workers, options = Workers(likelihood), SamplerSettings()
    sampler = Hamiltonian.start(likelihood.parameters, search(workers, 1), options)
    sampler.run(workers, budget, lambda: None)
    return sampler.posterior()


def assert_as_by_rejection(posterior):
    target, random = Amounts(), np.random.default_rng(1)
    tried = from_scores(target.parameters, random.standard_normal((2_000_000, 6)))
    kept = tried[
        random.exponential(size=len(tried)) > np.sum(target.residuals(tried) ** 2, axis=1) / 2
    ]
    assert posterior.converged
    limit = 1.95 * np.sqrt(1 / posterior.details["least_ess"] + 1 / len(kept))
    for ours, theirs in zip(posterior.pooled.T, kept.T, strict=True):
        assert stats.ks_2samp(ours, theirs).statistic < limit


def test_a_field_s_posterior_is_that_of_rejection_sampling():
    posterior = walked(Amounts())
    assert_as_by_rejection(posterior)
    assert not posterior.details["exact_gradients"]
    assert posterior.details["least_ess_tail"] >= 400


def test_the_exact_likelihood_corrects_a_wrong_stand_in():
    class Misleading(Amounts):
        def expansion(self, vectors):
            found = super().expansion(vectors)
            return found._replace(slope=found.slope + 0.7, weighted=lambda changes: 0.7 * changes)

    posterior = walked(Misleading())
    assert posterior.details["acceptance"] < 0.75
    assert_as_by_rejection(posterior)


@pytest.mark.slow
def test_the_exact_gradient_steers_where_a_stand_in_is_useless():
    class Useless(Amounts):
        def expansion(self, vectors):
            found = super().expansion(vectors)
            return found._replace(slope=found.slope + 12)

    posterior = walked(Useless(), 10**6)
    assert posterior.details["exact_gradients"]
    assert_as_by_rejection(posterior)


def test_divergences_are_counted_and_warned_of(monkeypatch):
    monkeypatch.setattr(trajectories, "_WANTED_ACCEPTANCE", 0.0)
    posterior = walked(Amounts(), 5000)
    assert posterior.details["divergences"] > 10
    assert any("diverged" in note for note in posterior.notes)


def test_a_run_that_ends_early_has_not_converged():
    posterior = walked(Amounts(), 1)
    assert not posterior.converged
    assert len(posterior.pooled) > 100


@pytest.fixture
def failing_survey(monkeypatch):
    monkeypatch.setattr(survey, "_POOR_EFFICIENCY", 1.1)
    monkeypatch.setattr(survey, "_TRIAL_ROUNDS", 2)


@pytest.mark.slow
def test_emcee_warns_of_divergences_too(failing_survey, monkeypatch):
    monkeypatch.setattr(trajectories, "_WANTED_ACCEPTANCE", 0.0)
    posterior = sample(Bent(), max_evaluations=14_000)
    assert posterior.details["divergences"] > 10
    assert any("diverged" in note for note in posterior.notes)


def test_emcee_turns_to_trajectories_when_its_survey_fails(failing_survey):
    posterior = sample(Bent())
    assert posterior.converged
    assert posterior.details["trajectories"]
    assert not posterior.notes
    for column in Bent().prediction(posterior.pooled, None).T:
        assert stats.kstest(column, stats.norm.cdf).statistic < 1.95 / np.sqrt(posterior.ess.min())
    exact = np.log((2 * np.pi) ** 2 / 30**2 / 16**4)
    assert posterior.log_evidence[0] == pytest.approx(exact, abs=0.1)


@pytest.mark.slow
def test_trajectories_that_trap_their_walkers_are_tuned_again(
    failing_survey, monkeypatch, tmp_path
):
    """The first tuning learns from a wrong slope, and no other move can free a walker."""
    monkeypatch.setattr(ensemble, "_STEERED", (0.0, 0.0, 1.0))
    reopen, errors = WarmUp.reopen, [12.0]
    monkeypatch.setattr(WarmUp, "reopen", lambda *given: (errors.clear(), reopen(*given)))

    class Misleading(Bent):
        def expansion(self, vectors):
            found = super().expansion(vectors)
            return found._replace(slope=found.slope + np.array([0, 0, sum(errors), 0]))

    def save_once_reopened(sampler):
        if not errors and not any(tmp_path.iterdir()):
            save_checkpoint(tmp_path, {}, sampler.state())

    posterior = sample(Misleading(), pause=save_once_reopened)
    assert posterior.converged
    assert posterior.details["beginnings"] == 2
    for column in Bent().prediction(posterior.pooled, None).T:
        assert stats.kstest(column, stats.norm.cdf).statistic < 1.95 / np.sqrt(posterior.ess.min())
    resumed = Mcmc.from_state(Bent.parameters, load_checkpoint(tmp_path)[0].state())
    with open_workers(Misleading(), 1) as pool:
        resumed.run(pool, Mcmc.default_budget(4), lambda: None)
    np.testing.assert_array_equal(resumed.posterior().samples, posterior.samples)


def test_learned_waves_beat_random_ones_on_new_points(monkeypatch):
    random = np.random.default_rng(0)
    places = random.standard_normal((1200, 8))
    linear = np.insert(places, 0, 1, axis=1)
    targets = np.column_stack([np.exp(places[:, :3].sum(1) / 3), places[:, 3] * places[:, 4] ** 2])

    def miss():
        given = linear[:600], places[:600], np.ones(8), targets[:600], np.ones(600)
        frequencies, coefficients = waves.fit_waves(*given, np.random.default_rng(1))
        found = np.hstack([linear, np.cos(linear @ frequencies)]) @ coefficients
        return np.abs(found - targets)[600:].mean()

    learned = miss()
    monkeypatch.setattr(waves, "_learned", lambda start, scales, *_: start * scales)
    assert learned < miss() / 5


@pytest.mark.parametrize(("gap", "left"), [(2, 3), (8, 0)])
def test_walkers_leave_a_peak_only_if_its_mass_is_slight(gap, left):
    target, random = TwoModes(gap), np.random.default_rng(0)
    main = search(Workers(target), 1).peaks[0]
    scores = random.multivariate_normal(main.scores, main.covariance, (4, 12, 8))
    scores[1, :, :3] -= 2 * main.scores
    heights = log_posteriors(target, scores.reshape(-1, 2)).reshape(4, 12, 8)
    walk, _ = without_slight_peaks(
        Workers(target), Walk(scores, heights, *[None] * 6), main.log_mass
    )
    assert np.sum(walk.scores[:, -1, :, 0] * main.scores[0] < 0) == left
    assert walk.heights.ravel() == pytest.approx(log_posteriors(target, walk.scores.reshape(-1, 2)))
