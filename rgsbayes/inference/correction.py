"""Turning a sum of squares that is no likelihood into one, by a parametric bootstrap.

At an anchor near the best fit, the statistic's gradient t is a summary of the data with one
number for each parameter. Simulated data give its mean b, its covariance V, and the slope G of its
mean along the directions u in which the parameters move the statistic's terms. Then

    −2 ln L = (t − b − G u)ᵀ V⁻¹ (t − b − G u).

b takes out the bias of the statistic's minimum, and the covariance is the sandwich G⁻¹ V G⁻ᵀ. Far
from the anchor t can match by accident, so a change of the terms that u does not describe is
penalised once it exceeds `_FREE_DISTANCE`.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
from scipy.special import ndtr

from rgsbayes.errors import InputError
from rgsbayes.inference.likelihood import Likelihood
from rgsbayes.inference.search.modes import Mode, find_mode, nearest_mode
from rgsbayes.inference.space import from_scores, from_unit, to_scores
from rgsbayes.notes import warning
from rgsbayes.statistics.pseudo import Blocks

_FREE_DISTANCE = 3.0  # in σ
_STEP_SIGMA = 0.5
_LARGEST_STEP = 0.02  # of a prior's range
_SLOPE_REPLICATES = 4
_MOST_ROUNDS = 10


@dataclass(frozen=True)
class Correction:
    """A map from a statistic's terms to the residuals of a likelihood."""

    anchor_terms: np.ndarray
    basis: np.ndarray  #: [direction, term], orthonormal
    offset: np.ndarray  #: V^(-1/2) (t − b)
    gain: np.ndarray  #: V^(-1/2) G
    #: What it does to each parameter, and how it was found, for the result files.
    record: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def residuals(self, terms: np.ndarray) -> np.ndarray:
        change = terms - self.anchor_terms
        along = self.basis @ change
        across = change - along @ self.basis
        excess = 1 - _FREE_DISTANCE / max(np.sqrt(across @ across), _FREE_DISTANCE)
        return np.concatenate([self.offset - self.gain @ along, excess * across])

    def distance(self, terms: np.ndarray) -> float:
        """From the anchor, in corrected σ."""
        return float(np.linalg.norm(self.gain @ (self.basis @ (terms - self.anchor_terms))))


class TwoSample(Likelihood, Protocol):
    """An uncorrected statistic of Poisson counts."""

    blocks: Blocks
    counts: np.ndarray

    def mean(self, vector: np.ndarray) -> np.ndarray:
        """The expectation of ``counts``."""
        ...

    def terms(self, vector: np.ndarray) -> np.ndarray: ...

    def with_correction(self, correction: Correction) -> Likelihood: ...


def find_correction(
    statistic: TwoSample, generator: np.random.Generator, start: np.ndarray | None = None
) -> Correction:
    """Minimise the statistic, from the priors or from the values ``start``, and correct it.

    Small bootstraps move the anchor until it is within about 1 σ of the corrected peak.
    """
    parameters, size = statistic.parameters, len(statistic.parameters)
    if start is None:
        raw = find_mode(statistic, generator)
    else:
        raw = nearest_mode(statistic, to_scores(parameters, start))

    def improved(mode: Mode, replicates: int) -> tuple[Correction, Mode, float]:
        correction = _bootstrap(statistic, mode.scores, replicates, generator)
        peak = nearest_mode(statistic.with_correction(correction), mode.scores)
        moved = correction.distance(statistic.terms(from_scores(parameters, peak.scores)))
        return correction, peak, moved

    mode = raw
    for _ in range(_MOST_ROUNDS):
        _, mode, moved = improved(mode, 16 + 4 * size)
        if moved < _FREE_DISTANCE:
            break
    replicates = max(200, 40 * size)
    correction, mode, moved = improved(mode, replicates)
    record: dict[str, object] = {"replicates": replicates, "anchor_distance_sigma": moved}
    record |= {"parameters": _effects(statistic, raw, mode)} | correction.record
    unsettled = (
        "The statistic's calibration did not settle: its peak is far from the point at "
        "which it was bootstrapped. Its intervals are not to be trusted; use statistic: poisson."
    )
    notes = (warning(unsettled),) if moved > _FREE_DISTANCE else ()
    return replace(correction, record=record, notes=notes)


def _bootstrap(
    statistic: TwoSample, scores: np.ndarray, replicates: int, generator: np.random.Generator
) -> Correction:
    blocks, data = statistic.blocks, statistic.blocks.summary(statistic.counts)
    mean = statistic.mean(from_scores(statistic.parameters, scores))
    model = blocks.summary(mean)
    terms = blocks.terms(data, model)
    stepped = _stepped_means(
        statistic, scores, lambda other: blocks.terms(data, blocks.summary(other)) - terms
    )
    models = [blocks.summary(each) for each in stepped]

    changes = np.array([blocks.terms(data, each) - terms for each in models])
    turns, sizes, basis = np.linalg.svd(changes, full_matrices=False)
    if not sizes[0] > 0:
        raise InputError("no free parameter changes the statistic, so it cannot be calibrated")
    kept = sizes > 1e-4 * sizes[0]
    to_basis = turns[:, kept] / sizes[kept]

    def gradient(counts: np.ndarray) -> np.ndarray:
        summary = blocks.summary(counts)
        here = blocks.terms(summary, model)
        # Half the change of the sum of squares, to first order, for each parameter's step.
        by_step = [(blocks.terms(summary, stepped_model) - here) @ here for stepped_model in models]
        return np.array(by_step) @ to_basis

    gradients, slopes = [], []
    for index in range(replicates):
        counts = generator.poisson(mean)
        gradients.append(gradient(counts))
        if index < _SLOPE_REPLICATES:
            # The same noise about a stepped model, with the variance that belongs to it.
            moved = (other + (counts - mean) * np.sqrt(other / mean) for other in stepped)
            slopes.append([gradient(each) - gradients[-1] for each in moved])
    bias = np.mean(gradients, axis=0)
    slope = np.mean(slopes, axis=0).T @ to_basis
    # So that the inverse is unbiased (Hartlap et al. 2007), and allows for the error of the mean.
    inflation = (replicates - 1) / (replicates - len(bias) - 2) * (1 + 1 / replicates)
    covariance = inflation * np.atleast_2d(np.cov(gradients, rowvar=False))
    whiten = np.linalg.inv(np.linalg.cholesky(covariance))
    observed = gradient(statistic.counts)
    record = {"observed": observed, "mean": bias, "covariance": covariance, "slope": slope}
    return Correction(
        terms,
        basis[kept],
        whiten @ (observed - bias),
        whiten @ slope,
        {"gradient": {name: array.tolist() for name, array in record.items()}},
    )


def _stepped_means(
    statistic: TwoSample, scores: np.ndarray, change: Callable[[np.ndarray], np.ndarray]
) -> list[np.ndarray]:
    """The model after a step of each parameter towards the middle of its prior."""
    unit, means = ndtr(scores), []
    for inward in np.diag(np.where(unit < 0.5, 1.0, -1.0)):
        step = _LARGEST_STEP
        for _ in range(6):
            mean = statistic.mean(from_unit(statistic.parameters, unit + step * inward))
            size = float(np.linalg.norm(change(mean)))
            if size < 2 * _STEP_SIGMA:
                break
            step *= _STEP_SIGMA / size
        means.append(mean)
    return means


def _effects(statistic: TwoSample, raw: Mode, corrected: Mode) -> dict[str, dict[str, float]]:
    before, after = (from_scores(statistic.parameters, mode.scores) for mode in (raw, corrected))
    raw_sd, sd = (mode.standard_deviations(statistic.parameters) for mode in (raw, corrected))
    return {
        parameter.name: {
            "uncalibrated": float(before[i]),
            "calibrated": float(after[i]),
            "shift_sigma": float((after[i] - before[i]) / sd[i]),
            "width_factor": float(sd[i] / raw_sd[i]),
        }
        for i, parameter in enumerate(statistic.parameters)
    }
