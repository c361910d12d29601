"""What some ensembles' kept steps are worth."""

from typing import NamedTuple

import numpy as np

from rgsbayes.inference.diagnostics import (
    ESS_LIMIT,
    R_HAT_LIMIT,
    effective_size,
    pool_walkers,
    r_hat,
    tail_size,
    width_variance,
)

#: The share of the posterior that may lie where proposals come too seldom for the chains.
_MOST_UNREACHED = 0.015


class Diagnosis(NamedTuple):
    """By parameter, except for ``unreached``."""

    r_hat: np.ndarray
    ess: np.ndarray
    tail_ess: np.ndarray
    unreached: float
    width_variance: np.ndarray | float = 0.0

    @classmethod
    def of(cls, scores: np.ndarray, log_weights: np.ndarray) -> "Diagnosis":
        """From steps [ensemble, step, walker, parameter], and the weights of their trials.

        An ESS is the lesser of those of pooled ensembles and of single walkers. A point with w
        times the mean weight should hold a walker for about w steps, which short chains cannot do.
        """
        chains, steps = pool_walkers(scores), scores.shape[1]
        walkers = scores.swapaxes(1, 2).reshape(-1, steps, scores.shape[3])
        bulk, tail = (
            np.minimum(size(chains), size(walkers)) for size in (effective_size, tail_size)
        )
        unreached = 0.0
        if np.isfinite(log_weights).any():
            weights = np.exp(log_weights - log_weights.max())
            unreached = float(np.maximum(weights / weights.mean() - 3 * steps, 0).mean())
        return cls(r_hat(chains), bulk, tail, unreached, width_variance(chains))

    @property
    def has_converged(self) -> bool:
        return self.fraction(ESS_LIMIT) >= 1

    @property
    def misses_a_part(self) -> bool:
        return self.unreached > _MOST_UNREACHED

    def by_parameter(self, wanted_ess: np.ndarray | float) -> np.ndarray:
        """The fraction done. R-hat − 1 falls, and an ESS rises, in proportion to the length."""
        agreement = (R_HAT_LIMIT - 1) / np.maximum(self.r_hat - 1, 1e-9)
        return np.nan_to_num(
            np.min([agreement, self.ess / wanted_ess, self.tail_ess / ESS_LIMIT], 0)
        )

    def fraction(self, wanted_ess: np.ndarray | float) -> float:
        return float(min(self.by_parameter(wanted_ess).min(), 0.9 if self.misses_a_part else 1))
