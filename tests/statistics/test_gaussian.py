import numpy as np
import pytest
from scipy import stats

from rgsbayes.statistics.gaussian import Gaussian


def test_agrees_with_scipy():
    observed, mean, error = np.random.default_rng(1).uniform(0.5, 3, (3, 200))
    statistic = Gaussian(observed, error)
    truth = stats.norm.logpdf(observed, mean, error).sum()
    assert statistic.log_likelihood(mean) + statistic.saturated == pytest.approx(truth)
    np.testing.assert_allclose(mean + statistic.residuals(mean) * error, observed)
    np.testing.assert_allclose(statistic.variance(mean), error**2)


def test_a_model_that_is_no_number_does_not_pass_for_a_poor_fit():
    assert np.isnan(Gaussian([1.0], [1.0]).log_likelihood([np.nan]))


def test_refuses_an_error_of_zero():
    with pytest.raises(ValueError, match="errors positive"):
        Gaussian([1.0, 2.0], [1.0, 0.0])
