"""Net counts that SAS has rounded, and fluxes whose errors come from their own counts."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from rgsbayes.statistics import fluxes
from rgsbayes.statistics.gaussian import Gaussian
from rgsbayes.statistics.rounding import unrounded

EVERY = np.ones(3600, bool)


def as_sas(total, beside, ratio):
    return np.rint(total - ratio * beside), np.sqrt(np.maximum(total + ratio**2 * beside, 1))


@pytest.mark.parametrize("ratio", [0.3, 0.5, 0.62, 0.8, 1.3, 2.4])
@pytest.mark.parametrize(("source", "background"), [(0.2, 0.3), (0.3, 1.2), (8, 0.5)])
def test_rounding_is_undone(ratio, source, background):
    """Left as it is, a total is off by up to 10 σ. Empty channels add a scatter that is no bias."""
    generator, misses = np.random.default_rng(0), []
    variances = []
    for _ in range(4):
        ratios = ratio * (1 + 0.02 * generator.normal(size=3600)) * np.linspace(1.04, 0.96, 3600)
        total = generator.poisson(source + ratios * background)
        beside = generator.poisson(background, 3600)
        true, sd = total - ratios * beside, np.sqrt(np.sum(total + ratios**2 * beside))
        found = unrounded(*as_sas(total, beside, ratios), EVERY, EVERY)
        misses.append((found.counts.sum() - true.sum()) / sd)
        assert found.doubt.sum() < 0.5 * sd
        variances.append(np.sum(found.error**2) / sd**2)
    assert np.mean(variances) == pytest.approx(1, rel=0.1)
    assert abs(np.mean(misses)) < 0.5
    assert np.std(misses) < 0.6


def test_rounding_that_cannot_be_undone_is_bounded():
    """The sum of two rounded spectra, as rgscombine makes it, lies on no one lattice."""
    generator, net, variance, true = np.random.default_rng(0), 0, 0, 0
    for ratio in (0.58, 0.7, 0.8):
        total, beside = generator.poisson(0.6, 3600), generator.poisson(0.5, 3600)
        counts, error = as_sas(total, beside, ratio)
        net, variance, true = net + counts, variance + error**2, true + total - ratio * beside
    found = unrounded(net, np.sqrt(variance), EVERY, EVERY)
    assert abs(found.counts.sum() - true.sum()) < found.doubt.sum() + np.sqrt(variance.sum())


def test_counts_that_are_not_rounded_are_left_alone():
    counts, error = np.linspace(-1, 3, 3600), np.full(3600, 1.5)
    np.testing.assert_array_equal(unrounded(counts, error, EVERY, EVERY).counts, counts)


def best_level(statistic, shape):
    found = minimize_scalar(lambda x: -statistic.log_likelihood(x * shape), bounds=(0.05, 3))
    curvature = np.sum(shape**2 / statistic.variance(found.x * shape))
    return found.x, curvature**-0.5, np.sum(statistic.residuals(found.x * shape) ** 2)


@pytest.mark.parametrize(("source", "background"), [(0.7, 0.3), (3, 0.5), (2, 4), (40, 2)])
def test_fluxes_from_few_counts_are_unbiased_and_their_errors_right(source, background):
    generator, place, pulls, plain = np.random.default_rng(1), np.arange(600), [], []
    shape = source * (1 + 6 * np.exp(-0.5 * ((place - 200) / 3) ** 2))
    exposure = (1 + 0.4 * np.sin(place / 150)) * np.where(place % 97 == 0, 0.4, 1)
    for _ in range(150):
        total = generator.poisson((shape + 0.7 * background) * exposure)
        beside = generator.poisson(background * exposure)
        flux, error = (total - 0.7 * beside) / exposure, np.sqrt(total + 0.49 * beside) / exposure
        level, sd, _ = best_level(fluxes.Fluxes(flux, *fluxes.noise_of(flux, error)), shape)
        pulls.append((level - 1) / sd)
        level, sd, _ = best_level(Gaussian(flux[error > 0], error[error > 0]), shape[error > 0])
        plain.append((level - 1) / sd)
    assert abs(np.mean(pulls)) < 0.3
    assert np.std(pulls) == pytest.approx(1, abs=0.17)
    assert np.mean(plain) < -1.5
