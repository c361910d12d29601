"""A Gaussian likelihood times its priors, against SciPy and direct sums."""

import numpy as np
import pytest
from scipy import stats

from rgsbayes.inference.priors import FreeParameter, LogUniform, Normal, Uniform
from rgsbayes.likelihood.approximate.gaussian import with_priors
from rgsbayes.likelihood.approximate.scales import Scales


def approximated(priors, point, precision, slope=0.0):
    """``precision`` and ``slope`` are in the values, which must be the priors' own scales."""
    scales = Scales(tuple(FreeParameter("x", each) for each in priors), np.array(point, float))
    widths = np.array([np.ptp(each.bounds) for each in priors]) / (scales.upper - scales.lower)
    return with_priors(scales, np.outer(widths, widths) * precision, widths * slope)


@pytest.mark.parametrize("beyond", [-50, -1, 0, 2, 30])
def test_one_limit_gives_a_truncated_normal(beyond):
    point = max(-beyond, 0)
    found = approximated([Uniform(0, 1e4)], [point], 1.0, -beyond - point)
    assert found.sd[0] == pytest.approx(stats.truncnorm(beyond, np.inf).std(), rel=0.01)


def test_without_data_the_errors_are_the_priors():
    found = approximated([Uniform(2, 5), LogUniform(1, 100), Normal(0, 2, -16, 16)], [2, 9, 3], 0.0)
    np.testing.assert_allclose(found.sd, [3 / 12**0.5, stats.loguniform(1, 100).std(), 2], 0.01)


def test_a_limit_on_one_parameter_narrows_another():
    precision = np.linalg.inv([[1, 0.95], [0.95, 1]])
    found = approximated([Uniform(-0.5, 1), Uniform(-100, 100)], [0, 0], precision)
    draws = np.random.default_rng(1).multivariate_normal([0, 0], np.linalg.inv(precision), 10**5)
    kept = draws[(draws[:, 0] > -0.5) & (draws[:, 0] < 1)]
    np.testing.assert_allclose(found.of_values, np.cov(kept.T), rtol=0.03)
