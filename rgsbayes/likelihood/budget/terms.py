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
from rgsbayes.numerics.blocks import BlockRows

#: Where a term is under this share of its own peak, or this many σ of a bin, it is taken as zero.
_NEGLIGIBLE, _UNSEEN_SIGMA = 3e-3, 1e-3
#: However the terms are set, this share of the source's light is left.
_LEAST_LIGHT = float32(0.01)
#: A background that a statistic finds by itself cannot be negative, nor can the source. This share
#: of it is put into the model, which leaves room for terms that lower it under the source.
_PEDESTAL = 0.5


class Prediction(NamedTuple):
    """Expected data, in all bins, at one set of parameters and terms."""

    expected: NDArray
    source: NDArray
    background: NDArray
    #: What multiplies the terms that are added to the source.
    gain: NDArray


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
        scales = {Acts.ON_SOURCE: source, Acts.ON_BACKGROUND: background}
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
        shape = len(numbers), bins.size
        self._rows = {acts: BlockRows(_matrix(entries[acts], shape)) for acts in Acts}

    def __len__(self) -> int:
        return len(self.names)

    def prediction(self, source: NDArray, background: NDArray, values: NDArray) -> Prediction:
        """For a model's nominal source and background, and each term's value in σ."""
        rows = self._rows
        factor = np.exp(rows[Acts.ON_SOURCE].combined(values))
        brightness = np.repeat(np.add.reduceat(source, self._starts) / self._totals, self._sizes)
        changed = source + brightness * rows[Acts.ADDED_TO_SOURCE].combined(values)
        source = np.maximum(changed, _LEAST_LIGHT * source) * factor
        if rows[Acts.ON_BACKGROUND]:
            background = background * np.exp(rows[Acts.ON_BACKGROUND].combined(values))
        expected = source + background
        if rows[Acts.ADDED]:
            expected += self._pedestal + rows[Acts.ADDED].combined(values)
        return Prediction(expected, source, background, brightness * factor)

    def gradient(self, at: Prediction, slope: NDArray) -> NDArray[np.float64]:
        """Of any function of the expected data, given its derivative in each bin."""
        total, slope = np.zeros(len(self)), slope.astype(float32, copy=False)
        for acts, factor in _factors(at):
            if self._rows[acts]:
                total += self._rows[acts] @ (factor * slope)
        return total

    def derivatives(self, at: Prediction) -> NDArray[np.float64]:
        """Of the expected data, as [term, bin]."""
        parts = (self._rows[acts].matrix * factor for acts, factor in _factors(at))
        return sum(parts, sparse.csr_array((len(self), len(at.source)))).toarray()


def _factors(at: Prediction) -> tuple[tuple[Acts, NDArray | float], ...]:
    return (
        (Acts.ADDED_TO_SOURCE, at.gain),
        (Acts.ON_SOURCE, at.source),
        (Acts.ON_BACKGROUND, at.background),
        (Acts.ADDED, 1.0),
    )


def _matrix(entries: Sequence[tuple[NDArray, ...]], shape: tuple[int, int]) -> sparse.csr_array:
    if not entries:
        return sparse.csr_array(shape)
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    return sparse.csr_array((values.astype(float), (rows, columns)), shape)
