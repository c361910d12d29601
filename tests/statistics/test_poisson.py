import numpy as np
import pytest
from scipy import stats

from rgsbayes.statistics.poisson import Poisson


def log_likelihood(observed, expected):
    return Poisson(observed).log_likelihood(expected)


@pytest.fixture
def sample():
    random = np.random.default_rng(1)
    mean = 10 ** random.uniform(-2, 5, 12_000)
    return random.poisson(mean), mean


def test_agrees_with_scipy(sample):
    counts, mean = sample
    statistic = Poisson(counts)
    truth = stats.poisson.logpmf(counts, mean).sum()
    assert statistic.log_likelihood(mean) + statistic.saturated == pytest.approx(truth, abs=1e-5)
    assert statistic.saturated == pytest.approx(stats.poisson.logpmf(counts, counts).sum())
    assert log_likelihood(counts, counts) == pytest.approx(0, abs=1e-9)
    np.testing.assert_array_equal(statistic.variance(mean), mean)


def test_float32_is_accurate_even_with_many_counts(sample):
    counts, mean = sample
    statistic = Poisson(counts)
    single = statistic.log_likelihood(mean.astype(np.float32))
    assert single == pytest.approx(statistic.log_likelihood(mean), abs=0.005)


def test_residuals_are_signed_roots_of_the_deviance(sample):
    counts, mean = sample
    residuals = Poisson(counts).residuals(mean)
    assert residuals @ residuals == pytest.approx(-2 * log_likelihood(counts, mean))
    np.testing.assert_array_equal(np.sign(residuals), np.sign(counts - mean))


@pytest.mark.parametrize("impossible", [0.0, -1.0])
def test_counts_where_none_are_expected(impossible):
    assert log_likelihood([3, 1], [2.0, impossible]) == -np.inf
    residuals = Poisson([3, 1]).residuals([2.0, impossible])
    assert np.isfinite(residuals).all()
    assert residuals[1] > 10


def test_a_negative_mean_earns_nothing_in_an_empty_bin():
    assert log_likelihood([2, 0], [2.0, -5.0]) == 0


@pytest.mark.parametrize("broken", [[np.nan, 1.0], [1.0, np.nan]])
def test_a_model_that_is_no_number_does_not_pass_for_a_poor_fit(broken):
    assert np.isnan(log_likelihood([2, 0], broken))
    assert log_likelihood([2, 0], [np.inf, 1.0]) == -np.inf


def test_refuses_negative_counts_and_a_model_of_another_size():
    with pytest.raises(ValueError, match="not negative"):
        Poisson([1, -1])
    with pytest.raises(ValueError, match="3 expected values for 2 bins"):
        log_likelihood([1, 1], [1, 1, 1])
