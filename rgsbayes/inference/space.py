"""The unbounded space in which optimisers and emcee work.

A parameter's *score* is z = Φ⁻¹(u), where u is its prior's cumulative distribution and Φ the
standard normal's. Every prior is then N(0, 1), so ln posterior = ln L - |z|²/2 + constant.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from rgsbayes.inference.likelihood import Expandable, Likelihood
from rgsbayes.inference.priors import FreeParameter, ordinary

_EDGE = 1e-15
_LARGEST_LN_AMOUNT = 30.0
#: In scores. A gradient takes differences of the model, which stays linear far longer than ln L.
_GRADIENT_STEP = 3e-3


def from_unit(parameters: tuple[FreeParameter, ...], unit: np.ndarray) -> np.ndarray:
    """Parameter values from points of the unit cube; parameters run along the last axis."""
    columns = [parameter.prior.from_unit(unit[..., i]) for i, parameter in enumerate(parameters)]
    return np.stack(columns, axis=-1) if columns else unit


def from_scores(parameters: tuple[FreeParameter, ...], scores: np.ndarray) -> np.ndarray:
    """A latent is its own score."""
    named, vectors = ordinary(parameters), np.array(scores, float)
    vectors[..., : len(named)] = from_unit(named, ndtr(scores[..., : len(named)]))
    return vectors


def to_scores(parameters: tuple[FreeParameter, ...], vectors: np.ndarray) -> np.ndarray:
    scores = np.array(vectors, float)
    for i, parameter in enumerate(ordinary(parameters)):
        scores[..., i] = ndtri(np.clip(parameter.prior.to_unit(vectors[..., i]), _EDGE, 1 - _EDGE))
    return scores


def log_prior(scores: np.ndarray) -> np.ndarray:
    return -0.5 * np.sum(scores**2, axis=-1)


def log_likelihoods(likelihood: Likelihood, vectors: np.ndarray) -> np.ndarray:
    """ln L of each row. NaN is a fault of the model, and is reported, never sampled around."""
    values = np.array([likelihood.log_likelihood(vector) for vector in vectors], dtype=float)
    if np.isnan(values).any():
        pairs = zip(likelihood.parameters, vectors[np.isnan(values).argmax()], strict=True)
        place = ", ".join(f"{parameter.name} = {value:.6g}" for parameter, value in pairs)
        raise FloatingPointError(f"the likelihood is not a number at {place}")
    return values


def log_posteriors(likelihood: Likelihood, scores: np.ndarray) -> np.ndarray:
    vectors = from_scores(likelihood.parameters, scores)
    return log_likelihoods(likelihood, vectors) + log_prior(scores)


def gradient_in_scores(likelihood: Expandable, scores: np.ndarray) -> tuple[float, np.ndarray]:
    """ln L without any walls, and its gradient."""
    count, further = len(ordinary(likelihood.parameters)), scores.copy()
    steps = np.where(scores[:count] > 0, -_GRADIENT_STEP, _GRADIENT_STEP)
    further[:count] += steps
    vector, there = from_scores(likelihood.parameters, np.array([scores, further]))
    height, gradient = likelihood.gradient(vector, (there - vector)[:count])
    gradient[:count] *= (there - vector)[:count] / steps
    return height, gradient


def is_within_reach(likelihood: Expandable, scores: np.ndarray) -> bool:
    """False where a search or a trajectory has strayed so far that a prediction might overflow."""
    field = likelihood.field
    departures = field.factor @ scores[len(scores) - field.size :]
    return bool(np.isfinite(scores).all() and np.all(field.mean + departures < _LARGEST_LN_AMOUNT))
