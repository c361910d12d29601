import numpy as np
import pytest
from analytic import Correlated, LeastSquares, TwoModes

from rgsbayes.errors import InputError
from rgsbayes.inference.parallel.workers import Workers
from rgsbayes.inference.priors import FreeParameter, Normal
from rgsbayes.inference.search.best_fit import METHODS, minimise, nearest_fit
from rgsbayes.inference.search.profile import Profiler, interval


@pytest.mark.parametrize("method", METHODS)
def test_every_method_finds_a_correlated_peak(method):
    target = Correlated(3)
    found = minimise(Workers(target), method, seed=1)
    assert found.converged
    np.testing.assert_allclose(found.vector, target.mean, atol=0.02)


@pytest.mark.parametrize("method", ["auto", "annealing"])
def test_the_global_methods_find_the_higher_of_two_peaks(method):
    assert minimise(Workers(TwoModes(gap=30)), method, 1).vector[0] == pytest.approx(5, abs=0.01)


@pytest.mark.parametrize("method", ["auto", "simplex"])
def test_a_normal_prior_counts_as_a_measurement(method):
    class Measured(LeastSquares):
        parameters = (FreeParameter("x", Normal(0, 1)),)

        def residuals(self, vector):
            return vector - 3

    found = minimise(Workers(Measured()), method, 1)
    assert (found.vector[0], found.cost) == pytest.approx((1.5, 4.5), abs=0.05)


def test_a_refit_can_leave_the_edge_of_a_prior():
    target = Correlated(2)
    np.testing.assert_allclose(
        nearest_fit(target, np.array([-10.0, 10])).vector, target.mean, atol=0.01
    )


def test_impossible_requests_are_explained():
    with pytest.raises(InputError, match="grid of 14 free parameters"):
        minimise(Workers(Correlated(14)), "grid", 1)
    with pytest.raises(InputError, match="no method 'newton'"):
        minimise(Workers(Correlated(2)), "newton", 1)


def test_a_profile_gives_the_marginal_error_and_says_where_it_is_open():
    target, places = Correlated(3), np.linspace(-0.15, 0.33, 17)
    profiler = Profiler(target.mean, np.eye(3))
    delta = np.array([profiler(target, {1: place}).cost for place in places])
    assert interval(places, delta, 1) == pytest.approx([-0.1, 0.1], abs=0.002)
    assert interval(places, delta, 4) == [None, pytest.approx(0.2, abs=0.002)]
    assert interval(places, delta + 5, 1) == [None, None]
