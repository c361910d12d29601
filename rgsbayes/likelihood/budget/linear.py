"""A fit's response to the terms, to first order: total errors, their parts, and shifts."""

from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rgsbayes.datasets.terms import SOURCES
from rgsbayes.inference.space import from_scores, to_scores
from rgsbayes.likelihood.budget.marginal import MarginalLikelihood
from rgsbayes.likelihood.budget.terms import Nominal, Terms
from rgsbayes.likelihood.joint import JointLikelihood
from rgsbayes.numerics.differences import step_for

#: The least and the greatest step of a derivative, in scores.
_STEPS = (1e-5, 0.1)
#: The prior variances at which each term's share of an error is weighed: see `variances`.
_GROWTH = np.geomspace(1e-6, 1, 60)


class Linearised:
    """The model and any terms about one fit. Parameters are scores, so every prior is N(0, 1).

    Effects and the misfit are in σ of each bin, less what a statistic's own background takes up.
    """

    def __init__(self, likelihood: JointLikelihood, vector: NDArray, terms: Terms | None) -> None:
        self.bins, self.terms = likelihood.bins, terms
        self.scores = to_scores(likelihood.parameters, vector)
        self.term_values = np.zeros(len(terms or ()))
        if isinstance(likelihood, MarginalLikelihood):
            self.term_values = likelihood.solution(
                likelihood.parameter_set.from_vector(vector)
            ).values

        def nominal(scores: NDArray) -> Nominal:
            values = likelihood.parameter_set.from_vector(
                from_scores(likelihood.parameters, scores)
            )
            if isinstance(likelihood, MarginalLikelihood):
                return likelihood.folded(values)
            sources, backgrounds = likelihood.nominal(values)
            return Nominal(self.bins.joined(sources), self.bins.joined(backgrounds))

        def expected(scores: NDArray) -> NDArray:
            if terms is None:
                return np.add(*nominal(scores)[:2]).astype(float)
            return terms.prediction(nominal(scores), self.term_values).expected.astype(float)

        self._expected_at, self.expected = expected, expected(self.scores)
        self.root_weights = np.sqrt(self.bins.weights(self.expected))
        self.misfit = self.whitened(self.bins.misfit(self.expected))

        #: [term, bin]
        self.of_terms = np.empty((0, self.bins.size))
        if terms is not None:
            at = terms.prediction(nominal(self.scores), self.term_values)
            self.of_terms = self.whitened(terms.derivatives(at))

    @cached_property
    def of_parameters(self) -> NDArray:
        """[parameter, bin]. The differences are one-sided, since latents come in hundreds."""

        def effect(axis: NDArray, step: float) -> NDArray:
            change = self._expected_at(self.scores + step * axis) - self.expected
            return self.whitened(change) / step

        axes = np.eye(len(self.scores))
        effects = [effect(axis, step_for(partial(effect, axis), _STEPS)) for axis in axes]
        return np.reshape(effects, (len(axes), self.bins.size))

    def whitened(self, changes: NDArray) -> NDArray:
        return self.bins.beyond_background(changes, self.expected) * self.root_weights


class Pulls(NamedTuple):
    """What the data make of each term, in σ of its prior."""

    value: NDArray
    sd: NDArray


class Sensitivity:
    """What marginalising over the terms does to the parameters' scores."""

    def __init__(self, fit: Linearised) -> None:
        assert fit.terms is not None
        self._sources = np.array([name.source for name in fit.terms.names], str)
        parameters, terms = fit.of_parameters, fit.of_terms
        #: The covariance if the model were exact.
        self.statistical = np.linalg.inv(parameters @ parameters.T + np.eye(len(parameters)))
        self._fitting = self.statistical @ parameters
        overlaps = parameters @ terms.T
        #: [parameter, term]: how far one σ of each error misleads a fit that ignores it.
        self._bias = self.statistical @ overlaps
        # What the data can tell of the terms, with the parameters free.
        strengths, self._axes = np.linalg.eigh(terms @ terms.T - overlaps.T @ self._bias)
        self._strengths = np.maximum(strengths, 0)

        covariance = (self._axes / (1 + self._strengths)) @ self._axes.T
        unspent = parameters @ fit.misfit - fit.scores
        step = covariance @ (terms @ fit.misfit - fit.term_values - self._bias.T @ unspent)
        self.pulls = Pulls(fit.term_values + step, np.sqrt(np.diag(covariance)))
        #: How far the scores would move if the terms took those values.
        self.shift = -self._bias @ step

    def misled_by(self, whitened_change: NDArray) -> NDArray:
        """How far a fit that ignores the terms moves if the data change by this."""
        return self._fitting @ whitened_change

    def variances(self, gradients: NDArray) -> dict[str, NDArray]:
        """The parts of the variance of some functions, given their gradients [function, score].

        They add up to the marginal variance. As the priors of all terms grow together from
        nothing, each rise of it goes to the terms that cause it (the value of Aumann and Shapley).
        """
        along_axes = gradients @ self._bias @ self._axes
        systematic = np.sum(along_axes**2 / (1 + self._strengths), axis=1)
        shares = np.zeros((len(gradients), len(self._sources)))
        for growth, width in zip(_GROWTH, np.gradient(_GROWTH), strict=True):
            shares += width * ((along_axes / (1 + growth * self._strengths)) @ self._axes.T) ** 2
        shares *= (systematic / np.maximum(shares.sum(axis=1), 1e-300))[:, None]
        parts = {"statistical": np.einsum("fi,ij,fj->f", gradients, self.statistical, gradients)}
        present = (source for source in SOURCES if source in self._sources)
        return parts | {
            source: shares[:, self._sources == source].sum(axis=1) for source in present
        }
