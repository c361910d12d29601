"""A run's terms as sparse matrices, and the data that are expected with any values of them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy import float32
from numpy.typing import NDArray
from scipy import sparse

from rgsbayes.datasets.terms import Acts, Name, Term
from rgsbayes.likelihood.budget.bins import AllBins
from rgsbayes.numerics.banded import Banded

#: Where a term is under this share of its own peak, or this many σ of a bin, it is taken as zero.
_NEGLIGIBLE, _UNSEEN_SIGMA = 3e-3, 1e-3
#: However the terms are set, this share of the source's light is left.
_LEAST_LIGHT = float32(0.01)
#: A background that a statistic finds by itself cannot be negative, nor can the source. This share
#: of it is put into the model, which leaves room for terms that lower it under the source.
_PEDESTAL = 0.5


class Nominal(NamedTuple):
    """A model's prediction in all bins, which already holds ``along`` σ of each exact term."""

    source: NDArray
    background: NDArray
    along: NDArray = np.zeros(0)


class Prediction(NamedTuple):
    """Expected data, in all bins, at one set of parameters and terms."""

    expected: NDArray
    source: NDArray
    background: NDArray
    #: What multiplies the terms that are added to the source.
    gain: NDArray
    values: NDArray  #: the terms', in σ


class Terms:
    """The terms as they are at one fit, whose ``source`` and ``background`` are given.

    Those that act on a logarithm follow the model as it moves from there. Those that are added to
    the source keep their shape, and follow only each data set's total.
    """

    def __init__(
        self,
        terms: Mapping[str, Iterable[Term]],
        bins: AllBins,
        source: NDArray,
        background: NDArray,
        exact: Sequence[Name] = (),
    ) -> None:
        self.source, self.background = source, background
        expected = source + background
        self._starts = [own.start for own in bins.slices.values()]
        self._sizes = [own.stop - own.start for own in bins.slices.values()]
        self._totals = np.add.reduceat(source, self._starts)
        own_background = {
            name: bins.statistics[name].mean(own) - own
            for name, own in bins.split(expected).items()
        }
        self._pedestal = (_PEDESTAL * bins.joined(own_background)).astype(float32)

        root_weights = np.sqrt(bins.weights(expected))
        scales = {
            Acts.ON_SOURCE: source,
            Acts.SQUARE_ON_SOURCE: source,
            Acts.ON_BACKGROUND: background,
        }
        numbers: dict[Name, int] = {}
        entries = defaultdict(list)
        for data_name, own_terms in terms.items():
            for name, acts, own_bins, values in own_terms:
                columns = bins.slices[data_name].start + own_bins
                effect = np.abs(values) * root_weights[columns]
                if acts in scales:  # a smooth pattern is kept whole, even where the model is faint
                    is_kept = (values != 0) & bool(effect @ scales[acts][columns])
                else:
                    is_kept = effect > max(_NEGLIGIBLE * effect.max(), _UNSEEN_SIGMA)
                if count := np.count_nonzero(is_kept):
                    row = np.full(count, numbers.setdefault(name, len(numbers)))
                    entries[acts].append((values[is_kept], row, columns[is_kept]))
        self.names = list(numbers)
        #: [exact term, term]: picks the values of those that the folds can take, from all.
        self.along = np.zeros((len(exact), len(numbers)))
        for picking, name in zip(self.along, exact, strict=True):
            picking[:] = [each == name for each in self.names]
        shape = len(numbers), bins.size
        self._matrices = {acts: _matrix(entries[acts], shape) for acts in Acts}
        #: Of these, only the two that every prediction starts from may be empty.
        self._rows = {
            acts: Banded(matrix)
            for acts, matrix in self._matrices.items()
            if matrix.nnz or acts in (Acts.ON_SOURCE, Acts.ADDED_TO_SOURCE)
        }

    def __len__(self) -> int:
        return len(self.names)

    def prediction(self, nominal: Nominal, values: NDArray) -> Prediction:
        """With each term's value in σ."""
        rows, (source, background, along) = self._rows, nominal
        exponent = rows[Acts.ON_SOURCE].transposed(values)
        if Acts.SQUARE_ON_SOURCE in rows:
            exponent += rows[Acts.SQUARE_ON_SOURCE].transposed(values**2)
        factor = np.exp(exponent)
        brightness = self.brightness(source)
        left = values - along @ self.along if len(along) else values
        added = rows[Acts.ADDED_TO_SOURCE].transposed(left)
        if Acts.SQUARE_ADDED_TO_SOURCE in rows:
            added += rows[Acts.SQUARE_ADDED_TO_SOURCE].transposed(values**2)
        source = np.maximum(source + brightness * added, _LEAST_LIGHT * source) * factor
        if Acts.ON_BACKGROUND in rows:
            background = background * np.exp(rows[Acts.ON_BACKGROUND].transposed(values))
        expected = source + background
        if Acts.ADDED in rows:
            expected += self._pedestal + rows[Acts.ADDED].transposed(values)
        return Prediction(expected, source, background, brightness * factor, values)

    def brightness(self, source: NDArray) -> NDArray:
        """In each bin, its data set's total over that at the fit."""
        return np.repeat(np.add.reduceat(source, self._starts) / self._totals, self._sizes)

    def gradient(self, at: Prediction, slope: NDArray) -> NDArray[np.float64]:
        """Of any function of the expected data, given its derivative in each bin."""
        total, slope = np.zeros(len(self)), slope.astype(float32, copy=False)
        for acts, by_bin, by_term in _factors(at):
            if acts in self._rows:
                total += by_term * (self._rows[acts] @ (by_bin * slope))
        return total

    def transposed(
        self, nominal: Nominal, at: Prediction, slope: NDArray
    ) -> tuple[NDArray, NDArray]:
        """The same function's derivatives by the nominal source and background."""
        factor = at.gain / self.brightness(nominal.source)
        added = np.add.reduceat(slope * (at.source - factor * nominal.source), self._starts)
        by_total = np.repeat(added / np.add.reduceat(nominal.source, self._starts), self._sizes)
        background = np.maximum(nominal.background, np.finfo(float32).tiny)
        return slope * factor + by_total, slope * (at.background / background)

    def derivatives(self, at: Prediction) -> NDArray[np.float64]:
        """Of the expected data, as [term, bin]."""
        parts = (
            self._matrices[acts] * by_bin * (by_term * np.ones(len(self)))[:, None]
            for acts, by_bin, by_term in _factors(at)
        )
        return sum(parts, sparse.csr_array((len(self), len(at.source)))).toarray()


def _factors(at: Prediction) -> tuple[tuple[Acts, NDArray | float, NDArray | float], ...]:
    """What turns each matrix into derivatives: a factor for each bin, and one for each term."""
    return (
        (Acts.ADDED_TO_SOURCE, at.gain, 1.0),
        (Acts.SQUARE_ADDED_TO_SOURCE, at.gain, 2 * at.values),
        (Acts.ON_SOURCE, at.source, 1.0),
        (Acts.SQUARE_ON_SOURCE, at.source, 2 * at.values),
        (Acts.ON_BACKGROUND, at.background, 1.0),
        (Acts.ADDED, 1.0, 1.0),
    )


def _matrix(entries: Sequence[tuple[NDArray, ...]], shape: tuple[int, int]) -> sparse.csr_array:
    if not entries:
        return sparse.csr_array(shape)
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    return sparse.csr_array((values.astype(float), (rows, columns)), shape)
