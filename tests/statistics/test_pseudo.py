import numpy as np
import pytest
from scipy import stats

from rgsbayes.statistics import histogram_chi2, projected_w2
from rgsbayes.statistics.gaussian import Gaussian
from rgsbayes.statistics.goodness import coarse_bins, grouped_chi2, p_value
from rgsbayes.statistics.net import NetCounts
from rgsbayes.statistics.on_off import OnOff
from rgsbayes.statistics.poisson import Poisson
from rgsbayes.statistics.pseudo import Chi2Terms, W2Terms


def terms_of(comparison, data, model):
    return comparison.terms(comparison.summary(data), comparison.summary(model))


def test_chi2_terms_are_equation_14_and_the_total():
    data, model = np.random.default_rng(1).poisson([[5], [40]], (2, 50))
    terms = terms_of(Chi2Terms(model.sum()), data, model / 7)
    assert terms[:-1] @ terms[:-1] == pytest.approx(histogram_chi2(data, model).chi2)
    assert terms[-1] == pytest.approx((data.sum() - model.sum() / 7) / np.sqrt(model.sum() / 7))


def test_w2_terms_agree_with_the_statistic_of_the_events():
    random = np.random.default_rng(2)
    points = random.random((3000, 3))
    data, model = random.poisson(1 + 0.5 * points[:, 0]), random.poisson(3, 3000)
    terms = terms_of(W2Terms(points, model.sum()), data, model)[:-1]
    events = (
        np.repeat(points, counts, axis=0) + random.normal(0, 1e-6, (counts.sum(), 3))
        for counts in (data, model)
    )
    assert terms @ terms / np.pi**2 == pytest.approx(projected_w2(*events), rel=0.03)


@pytest.mark.parametrize(
    "statistic",
    [
        Poisson(np.ones(20_000)),
        Gaussian(np.ones(20_000), 2.0),
        NetCounts(np.ones(20_000), 2.5),
        OnOff(np.full(10_000, 5), np.full(10_000, 7), 1.0, 2.0),
    ],
)
def test_simulated_data_have_the_models_mean_and_variance(statistic):
    expected = np.full(20_000, 3.0)
    mean = statistic.mean(expected) if isinstance(statistic, OnOff) else expected
    new = statistic.simulated(expected, np.random.default_rng(3))
    pulls = (new.observed - mean) / np.sqrt(statistic.variance(expected))
    assert type(new) is type(statistic)
    assert (pulls.mean(), pulls.std()) == pytest.approx((0, 1), abs=0.03)


def test_coarse_bins_see_a_broad_misfit_that_fine_ones_miss():
    mean, series = np.full(20_000, 5.0), np.repeat([0, 1], 10_000)
    counts = np.random.default_rng(4).poisson(mean * (1 + 0.05 * np.sin(np.arange(20_000) / 900)))
    groups = coarse_bins(series, mean)
    assert not set(groups[series == 0]) & set(groups[series == 1])
    assert stats.chi2.sf(grouped_chi2(groups, counts - mean, mean), groups.max() + 1) < 1e-3
    assert stats.chi2.sf(np.sum((counts - mean) ** 2 / mean), 20_000) > 1e-3


def test_p_values_are_counted_and_only_beyond_the_replicates_extrapolated():
    simulated = np.random.default_rng(5).chisquare(100, 999)
    assert p_value(np.sort(simulated)[-49], simulated) == (0.05, False)
    tail, extrapolated = p_value(175, simulated)
    assert extrapolated
    assert np.log10(tail) == pytest.approx(np.log10(stats.chi2.sf(175, 100)), abs=0.7)
    assert p_value(175, simulated[:4]) == (0.2, False)
