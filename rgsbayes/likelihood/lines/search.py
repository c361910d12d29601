"""Lines in the residuals of a fit, and how often noise alone gives one as strong anywhere.

The model is linear in its parameters about the fit. Each line that is found joins it, so that a
strong line neither hides others nor, by raising the continuum, feigns absorption beside it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import ndtri_exp, xlogy

from rgsbayes.likelihood.budget.linear import Linearised
from rgsbayes.numerics.random import generator

#: Lines are listed from this many σ in one trial, and join the model below this chance in all.
_LISTED, _JOINS = 3.0, 0.05
MOST_LINES = 80
#: Beyond this many simulations from the top, their tail is continued by formula.
_TAIL = 40
_MOST_VALUES = 2_000_000  # trials times bins at a time
#: A wavelength is not tried if a line would show this much less than nearby, as in a gap; or than
#: in most of the band, as on a dead CCD, where only its scattered light would be tested.
_LEAST_OF_NEARBY, _LEAST_OF_USUAL = 0.4, 0.03
_REFITS = 6
#: Weights are those of a model that keeps at least this share of the fit.
_LEAST_LEFT = 0.15


class Line(NamedTuple):
    """``place`` is a fractional index of the templates, and ``score`` in σ of one trial."""

    place: float
    flux: float
    error: float
    score: float


class Scan:
    """The test for one more line at each wavelength, with the lines at ``held`` in the model."""

    def __init__(self, search: "LineSearch", held: list[int]) -> None:
        self._search, bins, templates = search, search.fit.bins, search.templates
        last = templates.shape[0] - 1
        # A line's slope lets it lie between two templates.
        lines = [templates[[k]] for k in held]
        lines += [templates[[min(k + 1, last)]] - templates[[max(k - 1, 0)]] for k in held]
        self._changes = np.vstack([search.changes, *(each.toarray() for each in lines)])
        priors = np.append(np.ones(len(search.changes)), np.zeros(len(lines)))
        self.amounts, self._expected = np.zeros(len(priors)), search.fit.expected
        linear = self._expected
        for turn in range(_REFITS if held else 1):
            self._roots = np.sqrt(bins.weights(self._expected))
            self._effects = self._whitened(self._changes)
            precision = self._effects @ self._effects.T
            self._covariance = np.linalg.inv(
                precision + np.diag(priors + 1e-6 * np.diag(precision))
            )
            misfit = self._whitened(bins.misfit(self._expected) + self._expected - linear)
            if held and turn < _REFITS - 1:
                self.amounts += self._covariance @ (self._effects @ misfit - priors * self.amounts)
                linear = search.fit.expected + self.amounts @ self._changes
                self._expected = np.maximum(linear, _LEAST_LEFT * search.fit.expected)
        self._filters = sparse.csr_array(templates.multiply(self._roots[None]))
        self._errors(templates)
        self.scores = self._scores(self._refitted(misfit[None]) if held else misfit[None])[0]
        self.fluxes = (self._filters @ misfit) * self.errors**2

    def simulated(self, count: int, seed: int) -> NDArray:
        """The largest |score| in each of so many simulations without further lines, descending."""
        random, bins, largest = generator("line search", seed), self._search.fit.bins, []
        free = len(self._search.changes)
        for some in np.array_split(np.arange(count), 1 + count * bins.size // _MOST_VALUES):
            noise = self._whitened(bins.noise(self._expected, random, len(some)))
            noise += random.standard_normal((len(some), free)) @ self._effects[:free]
            largest.append(np.abs(self._scores(self._refitted(noise))).max(axis=1))
        return -np.sort(-np.concatenate(largest))

    def held_error(self, index: int) -> float:
        return float(np.sqrt(np.diag(self._covariance)[len(self._search.changes) + index]))

    def _whitened(self, changes: NDArray) -> NDArray:
        return self._search.fit.bins.beyond_background(changes, self._expected) * self._roots

    def _refitted(self, misfits: NDArray) -> NDArray:
        return misfits - misfits @ self._effects.T @ self._covariance @ self._effects

    def _errors(self, templates: sparse.csr_array) -> None:
        """Of a line's flux, with all else free; and how skewed its score is."""
        bins, squares = self._search.fit.bins, self._filters.power(2).sum(axis=1)
        information = squares
        if any(each.poisson_form() for each in bins.statistics.values()):
            starts = range(0, templates.shape[0], 256)
            blocks = (self._whitened(templates[first : first + 256].toarray()) for first in starts)
            information = np.concatenate([np.sum(each**2, axis=1) for each in blocks])
        overlaps = self._filters @ self._effects.T
        left = information - np.sum(overlaps @ self._covariance * overlaps, axis=1)
        self.is_tried = (left > 0.02 * information) & self._search.is_seen
        self.errors = 1 / np.sqrt(np.maximum(left, 1e-300))
        sizes = [
            np.full(len(each.observed), each.count_size() * each.is_skewed)
            for each in bins.statistics.values()
        ]
        thirds = self._filters.power(3) @ (np.concatenate(sizes) * self._roots)
        self._skew = np.maximum(thirds / np.maximum(squares, 1e-100) ** 1.5, 1e-4)

    def _scores(self, misfits: NDArray) -> NDArray:
        """The root of the deviance of Poisson counts of the same skew, which is nearly normal."""
        plain = (self._filters @ misfits.T).T * np.where(self.is_tried, self.errors, 0)
        ratio = np.maximum(1 + plain * self._skew, 0)
        deviance = 2 * (xlogy(ratio, ratio) - ratio + 1) / self._skew**2
        return np.sign(plain) * np.sqrt(np.maximum(deviance, 0))


class LineSearch:
    """``templates`` are for closely spaced wavelengths. ``with_terms``, those are free too."""

    def __init__(self, fit: Linearised, templates: sparse.csr_array, with_terms: bool) -> None:
        self.fit, self.templates = fit, templates.astype(float)
        effects = np.vstack([fit.of_parameters, *([fit.of_terms] if with_terms else [])])
        self.changes = effects / fit.root_weights
        seen = np.sqrt(self.templates.power(2) @ fit.root_weights**2)
        around = np.lib.stride_tricks.sliding_window_view(np.pad(seen, 25, "edge"), 51).max(axis=1)
        usual = np.quantile(seen, 0.9)
        self.is_seen = seen > np.maximum(_LEAST_OF_NEARBY * around, _LEAST_OF_USUAL * usual)

    def run(self, simulations: int, seed: int) -> tuple[Scan, Scan, list[Line], NDArray]:
        """The scans before and after the lines have joined; the lines; and `Scan.simulated`."""
        first = last = Scan(self, [])
        largest, held = first.simulated(simulations, seed), list[int]()
        while len(held) < MOST_LINES:
            best = int(np.abs(last.scores).argmax())
            if log_chance(abs(last.scores[best]), largest) > np.log(_JOINS) or best in held:
                break
            held.append(best)
            last = Scan(self, held)
        if held:
            largest = last.simulated(simulations, seed)
        lines = [self._held_line(last, held, index) for index in range(len(held))]
        lines = [each for each in lines if abs(each.score) >= _LISTED] + list(_peaks(last))
        return first, last, sorted(lines), largest

    def _held_line(self, last: Scan, held: list[int], index: int) -> Line:
        """Its score is that beside all the others."""
        without = Scan(self, held[:index] + held[index + 1 :])
        flux, slope = last.amounts[len(self.changes) :][[index, len(held) + index]]
        place = held[index] + float(np.clip(2 * slope / flux, -2, 2))
        return Line(place, flux, last.held_error(index), without.scores[held[index]])


def _peaks(scan: Scan) -> Iterator[Line]:
    heights = np.pad(np.abs(scan.scores), 1)
    is_peak = (
        (heights[1:-1] >= _LISTED) & (heights[1:-1] > heights[:-2]) & (heights[1:-1] >= heights[2:])
    )
    for k in np.flatnonzero(is_peak):
        yield Line(float(k), scan.fluxes[k], scan.errors[k], scan.scores[k])


def log_chance(score: float, largest: NDArray) -> float:
    """That noise gives so high a score anywhere. Far out, the number of a scan's crossings of a
    level falls as exp(−score² / 2) (Gross & Vitells 2010, EPJ C 70, 525).
    """
    if (count := int(np.sum(largest >= score))) >= _TAIL:
        return float(np.log(count / len(largest)))
    return float(np.log(_TAIL / len(largest)) - (score**2 - largest[_TAIL - 1] ** 2) / 2)


def significance(score: float, largest: NDArray) -> float:
    """That chance as a two-sided deviation of a normal variable."""
    return abs(float(ndtri_exp(log_chance(abs(score), largest) - np.log(2))))
