"""How much the posterior depends on the simulator's random numbers."""

from dataclasses import dataclass

import numpy as np

from rgsbayes.inference.likelihood import Likelihood
from rgsbayes.inference.space import log_likelihoods
from rgsbayes.numerics.thinning import evenly

LOG_LIKELIHOOD_LIMIT = 0.15
SHIFT_LIMIT_SIGMA = 0.15
_MOST_DRAWS = 300


@dataclass(frozen=True)
class SimulatorError:
    log_likelihood: float
    worst_shift_sigma: float
    evaluations: int

    @property
    def acceptable(self) -> bool:
        return (
            self.log_likelihood <= LOG_LIKELIHOOD_LIMIT
            and self.worst_shift_sigma <= SHIFT_LIMIT_SIGMA
        )


def measure_simulator_error(
    likelihood: Likelihood, reseeded: Likelihood, draws: np.ndarray
) -> SimulatorError:
    """Compare two tallies of one problem over posterior draws (rows of parameter values).

    With Δ the difference in ln L, this gives the standard deviation of Δ and the largest
    |cov(x, Δ)| / sd(x): to first order, the shift in σ of a parameter's mean when the draws
    are reweighted by exp Δ.
    """
    draws = evenly(draws, _MOST_DRAWS)
    first, second = log_likelihoods(likelihood, draws), log_likelihoods(reseeded, draws)
    if not (np.isfinite(first).all() and np.isfinite(second).all()):
        return SimulatorError(np.inf, np.inf, 2 * len(draws))
    difference = second - first - np.mean(second - first)
    widths = np.maximum(draws.std(axis=0), np.finfo(float).tiny)
    shifts = difference @ (draws - draws.mean(axis=0)) / len(draws) / widths
    return SimulatorError(float(difference.std()), float(np.abs(shifts).max()), 2 * len(draws))
