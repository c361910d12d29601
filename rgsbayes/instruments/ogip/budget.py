"""What we do not know of a spectrometer: its terms of the error budget, and draws of them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from rgsbayes.constants import FWHM_PER_SIGMA, HC_KEV_AA
from rgsbayes.datasets.energy_errors import EnergyErrors
from rgsbayes.datasets.terms import (
    Acts,
    Drawn,
    Fitted,
    Name,
    Pattern,
    Term,
    Unknowns,
)
from rgsbayes.formats.ogip.response import Block, ChannelGrid
from rgsbayes.forward.emission import Emission
from rgsbayes.instruments.ogip.fold.fold import SpectrumFold
from rgsbayes.instruments.ogip.fold.spectral import SpectralFold
from rgsbayes.instruments.ogip.tables.spectrometer import Spectrometer

#: An energy scale is taken to be known to this share of a line's FWHM, or better.
_GAIN_PER_FWHM = 0.1
#: The PSF's term is tallied at this change of its logarithm.
PSF_STEP = 0.2
#: A line's core reaches this many times its FWHM to either side.
_CORE_FWHM = 2.0


@dataclass(frozen=True)
class SpectrumErrors:
    """The errors of one data set, whose bins lie at ``energy_kev``."""

    data_name: str
    meter: Spectrometer
    energy_kev: NDArray
    gain_error: float | None
    unknowns: Unknowns

    def area(self, energy_kev: NDArray) -> Iterator[Pattern]:
        name = self.meter.name
        return self.by_energy.area(name, name, [f"{self.data_name}.scale"], energy_kev)

    def gain(self) -> tuple[Name, float]:
        name, size = Name("position", f"{self.meter.name} gain"), self.by_energy.gain
        if not size:
            return name, 0.0
        if self.gain_error is not None:
            return name, self.gain_error
        # Rounded, so that regions get the same size, and so still share their grids.
        return name, min(size, float(f"{_GAIN_PER_FWHM * self.relative_fwhm:.1e}"))

    def line_spread(self) -> tuple[Name, float]:
        size = self.unknowns.sizes.line_shape.line_spread
        return Name("line_shape", f"{self.meter.name} line spread"), size

    def psf(self) -> tuple[Name, float]:
        has_psf = bool(self.meter.aperture and self.meter.aperture.psf)
        size = has_psf * self.unknowns.sizes.line_shape.psf
        return Name("line_shape", f"{self.meter.name} PSF"), size

    @property
    def relative_fwhm(self) -> float:
        """Midway through the band."""
        middle_kev = self.energy_kev[[0, -1]].mean()
        return float(self.meter.response.fwhm_at(middle_kev) / middle_kev)

    def wrong_meter(self, errors: Drawn) -> Spectrometer:
        """With a draw of its area, its PSF and its lines' width."""
        response, aperture = self.meter.response, self.meter.aperture
        factor = errors.factor(self.area(np.maximum(response.middles_kev, self.meter.lowest_kev)))
        if aperture:
            name, size = self.psf()
            aperture = replace(aperture, widening=float(np.exp(size * errors(name))))
        name, size = self.line_spread()
        spread = float(np.exp(size * errors(name)))
        blocks = tuple(_widened(each, response.channels, spread) for each in response.blocks)
        response = replace(response, area_cm2=response.area_cm2 * factor, blocks=blocks)
        return replace(self.meter, response=response, aperture=aperture)

    @property
    def by_energy(self) -> EnergyErrors:
        band_kev = self.energy_kev[0], self.energy_kev[-1]
        return EnergyErrors(self.data_name, band_kev, self.unknowns)


def _widened(block: Block, channels: ChannelGrid, factor: float) -> Block:
    """A power of a Gaussian is a Gaussian of another width. Each row's core keeps its counts."""
    chances, rows = block.chances.copy(), len(block.totals)
    row = np.repeat(np.arange(rows), np.diff(chances.indptr))
    true_kev = (block.edges_kev[1:] + block.edges_kev[:-1]) / 2
    miss_kev = (channels.lower_kev + channels.upper_kev)[chances.indices] / 2 - true_kev[row]
    is_core = (np.abs(miss_kev) < _CORE_FWHM * block.fwhm_kev[row]) & (chances.data > 0)
    row, core = row[is_core], chances.data[is_core].astype(float)
    powers = core ** (1 / factor**2)
    chances.data[is_core] = powers * np.bincount(row, core)[row] / np.bincount(row, powers)[row]
    return block._replace(chances=chances)


class ResponseTerms:
    """The terms that act on the source. ``wider`` is the fold with a PSF that is a step wider."""

    def __init__(
        self,
        errors: SpectrumErrors,
        spectral: SpectralFold,
        nominal: SpectrumFold,
        wider: SpectrumFold | None,
    ) -> None:
        self._nominal, self._wider, self._bins = nominal, wider, np.arange(spectral.size)
        self._gain, self._spread, self._psf = errors.gain(), errors.line_spread(), errors.psf()
        self._gain_step = 0.02 * errors.relative_fwhm
        self._area = [
            Term(name, Acts.ON_SOURCE, self._bins, values)
            for name, values in errors.area(errors.energy_kev)
        ]
        #: The variance of a line at each node, in steps².
        self._variances = []
        for grid in spectral.grids:
            energy_kev = HC_KEV_AA / grid.nodes_aa
            relative = errors.meter.response.fwhm_at(energy_kev) / energy_kev / FWHM_PER_SIGMA
            # A matrix's widths jitter from row to row, which must not move light.
            smooth = np.polynomial.Chebyshev.fit(np.log(energy_kev), np.log(relative), 3)
            sigma_aa = np.exp(smooth(np.log(energy_kev))) * grid.nodes_aa
            self._variances.append((sigma_aa / grid.step_aa) ** 2)

    def __call__(self, fitted: Fitted) -> Iterable[Term]:
        emission, nominal = fitted.emission, self._nominal
        arriving = nominal.arriving(emission)

        def added(name: Name, size: float, change: Iterable[NDArray]) -> Term:
            counts = nominal.counts(emission, list(change))[self._bins]
            return Term(name, Acts.ADDED_TO_SOURCE, self._bins, size * counts)

        yield from self._area
        gain, step = emission.values.get(nominal.gain_name, 0.0), self._gain_step
        # By the likelihood's own tallies: the noise of others would seem to measure a shift.
        higher, lower = (
            fitted.fold(Emission(emission.source, {**emission.values, nominal.gain_name: each}))
            for each in (gain + step, gain - step)
        )
        name, size = self._gain
        yield Term(
            name, Acts.ADDED_TO_SOURCE, self._bins, (higher - lower)[self._bins] * size / (2 * step)
        )
        # A width that grows by a share ε adds the variance 2 ε σ², and so ε σ² times the curvature.
        pairs = zip(arriving, self._variances, strict=True)
        yield added(*self._spread, (np.pad(np.diff(light * own, 2), 1) for light, own in pairs))
        if self._wider:
            pairs = zip(self._wider.arriving(emission), arriving, strict=True)
            yield added(*self._psf, ((wide - usual) / PSF_STEP for wide, usual in pairs))
