"""Points all over a curved posterior, found by fitting data and priors to which noise is added.

This is randomised maximum likelihood (Oliver, He & Reynolds 1996). Its points are no sample, but
they reach the ends of a long, thin ridge in a few steps, where random draws take thousands.
"""

from typing import NamedTuple

import numpy as np

from rgsbayes.inference.likelihood import Likelihood
from rgsbayes.inference.search.modes import Mode, difference_steps
from rgsbayes.inference.space import from_scores

_NOISE = 1.2  # times that of the data and the priors
_STEPS, _LONGEST_STEP = 4, 0.8
#: A ridge is taken to be straight over this many scores.
_STRAIGHT = 0.2


class Scout(NamedTuple):
    """Where it ended, and the posterior's shape near there."""

    scores: np.ndarray
    covariance: np.ndarray


def scout_pair(likelihood: Likelihood, job: tuple[Mode, list[int]]) -> tuple[list[Scout], int]:
    """Those of two scouts with opposite noise that end on the posterior, and their evaluations."""
    (peak, seed), evaluations = job, 0
    size, generator = peak.scores.size, np.random.default_rng(seed)
    steps = difference_steps(np.sqrt(np.diag(np.linalg.inv(peak.covariance))))

    def residuals(scores: np.ndarray) -> np.ndarray:
        nonlocal evaluations
        evaluations += 1
        of_data = likelihood.residuals(from_scores(likelihood.parameters, scores))
        return np.concatenate([of_data, scores])

    def slopes(scores: np.ndarray, here: np.ndarray) -> np.ndarray:
        return np.array([residuals(scores + by) - here for by in np.diag(steps)]) / steps[:, None]

    at_peak = residuals(peak.scores)
    first, noise = slopes(peak.scores, at_peak), _NOISE * generator.standard_normal(at_peak.size)
    found = []
    for shift in (noise, -noise):
        scores, here, rows = peak.scores, at_peak, first
        for step in range(_STEPS):
            if step:
                rows = slopes(scores, here)
            # A step along the ridge, and then a stiffer one that only climbs back onto it.
            for damping in (step / 2, _STRAIGHT**-2):
                precision = rows @ rows.T + damping * np.eye(size)
                move = np.linalg.solve(precision, rows @ (here + shift))
                scores = scores - move / max(1, np.abs(move).max() / _LONGEST_STEP)
                here = residuals(scores)
        if (here @ here - at_peak @ at_peak) / 2 < 1.5 * size + 10:
            found.append(Scout(scores, np.linalg.inv(precision)))
    return found, evaluations
