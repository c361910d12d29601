"""What errors of the response do to a data set's bins."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from rgsbayes.datasets.own import OwnView
from rgsbayes.datasets.terms import ALONG, Acts, Fitted, Name, Term, as_terms
from rgsbayes.forward.emission import Emission
from rgsbayes.forward.tallying import Tallying
from rgsbayes.instruments.rgs.budget.area import AreaErrors, Part
from rgsbayes.instruments.rgs.budget.variations import Variation, shifts_aa, varied
from rgsbayes.instruments.rgs.fold.channel import Channel
from rgsbayes.instruments.rgs.fold.predictor import Predictor, flat_point_rates
from rgsbayes.numerics.banded import Banded
from rgsbayes.statistics.base import Statistic

#: For the second derivative of a shift, and for the first, which must match a redshift's.
_STEP_AA, _FINE_STEP_AA = 0.004, 0.0005
#: Only the noise of nearly empty bins goes beyond these ratios of two tallies.
_RATIOS = (0.1, 4.0)
#: Narrow features are many, and each costs time. They get terms where one σ would add at least
#: this much to χ², times the number of a data set's cameras and orders squared.
_LEAST_FEATURE_CHI2 = 0.04


class ResponseTerms:
    """Area, line shape and position. The last two come from small tallies of changed cameras.

    Data that are ``relative`` to a point source, through a matrix or as fluxes, already have its
    acceptance right. A change then counts only by what it does to an extended source besides.
    """

    def __init__(
        self,
        area: AreaErrors,
        bins: dict[Part, NDArray[np.intp]],
        wavelength_aa: NDArray,
        statistic: Statistic,
        channels: Sequence[Channel],
        combination: sparse.csr_array,
        relative: bool,
        example: Emission,
        own: OwnView,
        tallying: Tallying,
    ) -> None:
        self._area, self._bins, self._wavelength_aa = area, bins, wavelength_aa
        self._statistic, self._own = statistic, own
        self._nominal = Predictor(channels, example, own, tallying, free_width=False)
        self._readout = Banded(combination @ self._nominal.readout)
        point = _point_rates(channels, tallying) if relative else None

        def tallied(variation: Variation, amount: float) -> tuple[Predictor, NDArray | float]:
            changed = [
                replace(each, camera=variation.change(each.camera, amount)) for each in channels
            ]
            restoring: NDArray | float = 1.0
            if point is not None:
                other = _point_rates(changed, tallying)
                is_lit = other > 1e-4 * other.max()
                restoring = np.divide(point, other, out=np.ones_like(point), where=is_lit)
            return Predictor(changed, example, own, tallying, free_width=False), restoring

        wanted = (each for part in bins for _, each, _ in varied(part.camera, area.unknowns))
        self._changed = {
            variation: [
                tallied(variation, side * variation.tallied_at)
                for side in ((1, -1) if variation.is_curved else (1,))
            ]
            for variation in dict.fromkeys(wanted)
        }

    def __call__(self, fitted: Fitted) -> Iterator[Term]:
        here, offset = fitted.emission, self._own.wavelength_offset
        nominal = self._nominal.rates(here)
        changes = {
            variation: [
                self._readout @ (restoring * predictor.rates(here) - nominal)
                for predictor, restoring in sides
            ]
            for variation, sides in self._changed.items()
        }

        def moved(by_aa: float) -> NDArray:
            """By the likelihood's own tallies: others' noise would seem to measure a shift."""
            value = here.values[offset.name] + by_aa / offset.scale
            return fitted.fold(Emission(here.source, {**here.values, offset.name: value}))

        ahead, middle, behind = map(moved, (_STEP_AA, 0.0, -_STEP_AA))
        per_aa = (moved(_FINE_STEP_AA) - moved(-_FINE_STEP_AA)) / (2 * _FINE_STEP_AA)
        per_aa_squared = (ahead + behind - 2 * middle) / (2 * _STEP_AA**2)
        counts = self._readout @ nominal
        signal = fitted.source**2 * self._statistic.weights(fitted.expected)

        for part, bins in self._bins.items():
            yield from as_terms(self._area(part, self._wavelength_aa[bins]), Acts.ON_SOURCE, bins)
            yield from self._features(part, bins, signal[bins])
            for name, variation, size in varied(part.camera, self._area.unknowns):
                share, sides = size / variation.tallied_at, [c[bins] for c in changes[variation]]
                if variation.is_curved:
                    yield from _log_parabola(name, bins, share, counts[bins], *sides)
                else:
                    yield Term(name, Acts.ADDED_TO_SOURCE, bins, share * sides[0])
            for name, size in shifts_aa(self._area.data_name, part.camera, self._area.unknowns):
                yield Term(name, Acts.ADDED_TO_SOURCE, bins, size * per_aa[bins])
                if name != ALONG:  # which the fold itself takes
                    yield Term(
                        name, Acts.SQUARE_ADDED_TO_SOURCE, bins, size**2 * per_aa_squared[bins]
                    )

    def _features(self, part: Part, bins: NDArray[np.intp], signal: NDArray) -> Iterator[Term]:
        """``signal`` is the square of each bin's signal to noise."""
        wavelength_aa, least = self._wavelength_aa[bins], _LEAST_FEATURE_CHI2 * len(self._bins) ** 2
        in_a_quarter_aa = np.bincount((4 * part.order * wavelength_aa).astype(int), signal)
        if in_a_quarter_aa.max() * self._area.feature_size(part) ** 2 < least:
            return
        for name, values in self._area.features(part, wavelength_aa):
            if values**2 @ signal >= least:
                yield Term(name, Acts.ON_SOURCE, bins, values)


def _log_parabola(
    name: Name, bins: NDArray[np.intp], share: float, counts: NDArray, up: NDArray, down: NDArray
) -> Iterator[Term]:
    """From the changes of ``counts`` at ±1 / ``share`` σ. A factor scales added terms too."""
    up, down = (
        np.log(np.clip(1 + np.divide(each, counts, where=counts > 0, out=0 * each), *_RATIOS))
        for each in (up, down)
    )
    yield Term(name, Acts.ON_SOURCE, bins, share * (up - down) / 2)
    yield Term(name, Acts.SQUARE_ON_SOURCE, bins, share**2 * (up + down) / 2)


def _point_rates(channels: Sequence[Channel], tallying: Tallying) -> NDArray:
    """A flat point source's rates in the source's strip, repeated for each strip."""
    by_channel = (flat_point_rates(channel, tallying) for channel in channels)
    return np.concatenate([np.tile(rates[0], len(rates)) for rates in by_channel])
