from itertools import permutations

import numpy as np
import pytest
from analytic import Correlated, LeastSquares, NarrowLine, Skewed, TwoModes

from rgsbayes.errors import InputError
from rgsbayes.inference.parallel.workers import Workers
from rgsbayes.inference.priors import FreeParameter, Uniform
from rgsbayes.inference.search.best_fit import minimise
from rgsbayes.inference.search.modes import find_mode, nearest_mode
from rgsbayes.inference.search.starts import search
from rgsbayes.inference.space import from_scores, to_scores


@pytest.mark.parametrize("seed", range(5))
def test_a_narrow_line_is_found_in_a_wide_prior(seed):
    line = NarrowLine()
    mode = find_mode(line, np.random.default_rng(seed))
    found = from_scores(line.parameters, mode.scores)
    assert line.log_likelihood(found) > line.log_likelihood(np.array([18.97, 8, 10]))
    assert found[0] == pytest.approx(18.97, abs=0.01)


def test_fourteen_correlated_parameters_in_single_precision():
    target = Correlated(14)
    mode = find_mode(target, np.random.default_rng(0))
    np.testing.assert_allclose(from_scores(target.parameters, mode.scores), target.mean, atol=0.01)
    scores = np.random.default_rng(1).multivariate_normal(mode.scores, mode.covariance, 5000)
    covariance = np.cov(from_scores(target.parameters, scores).T)
    np.testing.assert_allclose(covariance, target.covariance, rtol=0.1)


def test_the_best_fit_reaches_a_priors_limit():
    start = to_scores(Skewed.parameters, np.array([1.0, 1.0, 2.0]))
    best = from_scores(Skewed.parameters, nearest_mode(Skewed(), start, as_fit=True).scores)
    assert Skewed().log_likelihood(best) > -0.05


def test_a_likelihood_of_zero_is_explained():
    class Zero(Skewed):
        def log_likelihood(self, vector):
            return -np.inf

    with pytest.raises(InputError, match="likelihood is zero"):
        find_mode(Zero(), np.random.default_rng(0))


def test_a_negligible_peak_is_dropped_and_a_small_one_is_kept():
    for gap, sides in ((30, [1]), (4, [1, -1])):
        found = search(Workers(TwoModes(gap)), seed=1)
        assert [np.sign(peak.scores[0]) for peak in found.peaks] == sides


class Lines(LeastSquares):
    """Three lines with the same priors, which can be put in any of six orders."""

    parameters = tuple(
        FreeParameter(f"{name}.{key}", Uniform(0, 10)) for name in "abc" for key in ("at", "height")
    )
    grid = np.linspace(0, 10, 200)

    def model(self, vector):
        return np.exp(-0.5 * ((self.grid[:, None] - vector[::2]) / 0.4) ** 2) @ vector[1::2]

    def residuals(self, vector):
        return 3 * (self.model(vector) - self.model(np.array([2, 3, 5, 5, 8, 7.0])))


@pytest.mark.parametrize("seed", range(3))
def test_components_that_can_swap_are_named_and_every_order_is_found(seed):
    found = search(Workers(Lines()), seed)
    places = [from_scores(Lines.parameters, peak.scores)[::2].round() for peak in found.peaks]
    assert sorted(map(tuple, places)) == sorted(permutations([2, 5, 8]))
    assert sum("can change places" in note for note in found.notes) == len(found.notes) == 3


class OrderedLines(Lines):
    """Four narrow lines, each of which must lie before the next."""

    parameters = tuple(
        FreeParameter(f"{name}.{key}", Uniform(0, 10))
        for name in "abcd"
        for key in ("at", "height")
    )
    truth = np.array([0.5, 2, 7, 8, 8, 6, 9, 4.0])

    def model(self, vector):
        return np.exp(-0.5 * ((self.grid[:, None] - vector[::2]) / 0.1) ** 2) @ vector[1::2]

    def residuals(self, vector):
        return 2 * (self.model(vector) - self.model(self.truth))

    def walls(self, vector):
        return -np.diff(vector[::2]) / 4

    def log_likelihood(self, vector):
        return -np.inf if (self.walls(vector) > 0).any() else super().log_likelihood(vector)


@pytest.mark.parametrize("seed", range(5))
def test_the_best_fit_of_lines_that_are_kept_in_order_is_found(seed):
    best = minimise(Workers(OrderedLines()), "auto", seed)
    np.testing.assert_allclose(best.vector, OrderedLines.truth, atol=0.01)


def test_a_descent_that_ends_out_of_order_exchanges_its_components():
    target = OrderedLines()
    mode = nearest_mode(
        target, to_scores(target.parameters, target.truth.reshape(4, 2)[::-1].ravel())
    )
    np.testing.assert_allclose(from_scores(target.parameters, mode.scores), target.truth, atol=0.1)


def test_the_best_fit_is_the_same_for_any_seed_and_names_its_rivals():
    for seed in range(4):
        best = minimise(Workers(Lines()), "auto", seed)
        np.testing.assert_allclose(best.vector, [2, 3, 5, 5, 8, 7], atol=0.01)
        np.testing.assert_allclose([rival.weight for rival in best.rivals], [1 / 6] * 6, atol=0.01)
    assert minimise(Workers(Correlated(3)), "auto", 1).rivals == ()
