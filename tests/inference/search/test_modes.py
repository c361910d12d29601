import numpy as np
import pytest
from analytic import Correlated, NarrowLine, Skewed, TwoModes

from rgsbayes.errors import InputError
from rgsbayes.inference.parallel.workers import Workers
from rgsbayes.inference.search import starts as searching
from rgsbayes.inference.search.modes import Mode, find_mode, nearest_mode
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


def test_a_start_stuck_in_an_inferior_mode_is_moved_openly(monkeypatch):
    target = TwoModes(gap=30)

    def find(likelihood, key):
        vector = np.array([-5.0 if key[1] == 2 else 5.0, 0.0])
        scores = to_scores(likelihood.parameters, vector)
        return Mode(scores, likelihood.log_likelihood(vector), np.diag([1e-6, 1e-2]))

    monkeypatch.setattr(searching, "_find", find)
    found = searching.search(Workers(target), seed=1)
    assert (found.walkers[:, 0] > 0).all()
    assert "Start 2 found a mode lower by 30.0" in found.notes[0]
    assert "starts at the best mode" in found.notes[-1]
