"""What we do not know of an imager: its terms of the error budget, and random draws of them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from rgsbayes.datasets.base import Rows
from rgsbayes.datasets.energy_errors import EnergyErrors
from rgsbayes.datasets.own import OwnView
from rgsbayes.datasets.terms import (
    Acts,
    Drawn,
    Fitted,
    Name,
    Pattern,
    Term,
    Unknowns,
    curve,
)
from rgsbayes.forward.emission import Emission
from rgsbayes.forward.tallying import Tallying
from rgsbayes.instruments.mos.fold.background import FLUORESCENCE, PARTICLE_INDEX, PARTICLE_NORM
from rgsbayes.instruments.mos.fold.fold import ImagerPredictor
from rgsbayes.instruments.mos.selection import AnnularBins
from rgsbayes.instruments.mos.simulator.simulator import Imager

#: Where a level is judged, whatever is selected, so that data sets agree on it.
_REFERENCE_KEV = (0.5, 8.0)
#: The length over which the background varies with the radius.
_RADIAL_ARCMIN = 3.0
#: The fluorescence lines' standard deviation, and the share of a bin's width between samples.
_LINE_SIGMA_KEV, _WITHIN_BIN = 0.04, np.linspace(0.1, 0.9, 5)
_GAIN_STEP, _TALLIED_AT = 0.002, 0.2


@dataclass(frozen=True)
class ImagerErrors:
    """The errors of one data set, as functions of energy and radius."""

    data_name: str
    camera: str
    #: The names of the background's levels.
    levels: tuple[str, ...]
    unknowns: Unknowns

    def area(self, energy_kev: NDArray) -> Iterator[Pattern]:
        levels = [f"{self.data_name}.{key}" for key in ("scale", "cross_normalisation")]
        return self._by_energy.area(self.camera, "MOS", levels, energy_kev)

    def background(self, energy_kev: NDArray, radius_arcmin: NDArray) -> Iterator[Pattern]:
        sizes, named = self.unknowns.sizes.background, self._by_energy.of_background
        yield from self._by_energy.modelled_background(self.levels, energy_kev)
        yield from curve(named("by radius"), sizes.strip, _RADIAL_ARCMIN, radius_arcmin)
        continuum = PARTICLE_NORM * energy_kev**-PARTICLE_INDEX
        for element, (line_kev, rate) in zip(("Al", "Si"), FLUORESCENCE.items(), strict=True):
            distance = (energy_kev - line_kev) / _LINE_SIGMA_KEV
            line = rate * np.exp(-0.5 * distance**2) / (_LINE_SIGMA_KEV * np.sqrt(2 * np.pi))
            share = line / (line + continuum)
            # The lines' strengths vary over the detector, and their centres with the gain.
            strength = curve(named(f"{element} line"), sizes.lines, _RADIAL_ARCMIN, radius_arcmin)
            yield from (Pattern(name, share * values) for name, values in strength)
            if sizes.lines:
                yield Pattern(named(f"{element} line energy"), sizes.lines * share * distance)

    def optics(self) -> Iterator[tuple[Name, Callable[[Imager, float], Imager], float]]:
        """Each change of the mirror, with its size."""
        sizes = self.unknowns.sizes.line_shape
        if sizes.psf:
            yield Name("line_shape", f"{self.camera} PSF"), _wider_psf, sizes.psf
        if sizes.vignetting:
            yield Name("line_shape", "MOS vignetting"), _deeper_vignetting, sizes.vignetting

    def gain(self) -> tuple[Name, float]:
        return Name("position", f"{self.camera} gain"), self._by_energy.gain

    def wrong_imager(self, imager: Imager, errors: Drawn) -> Imager:
        response = imager.response
        middles_kev = (response.true_edges_kev[1:] + response.true_edges_kev[:-1]) / 2
        area_cm2 = response.area_cm2 * errors.factor(self.area(middles_kev))
        imager = replace(imager, response=replace(response, area_cm2=area_cm2))
        for name, change, size in self.optics():
            imager = change(imager, size * errors(name))
        return imager

    @property
    def _by_energy(self) -> EnergyErrors:
        return EnergyErrors(self.data_name, _REFERENCE_KEV, self.unknowns)


def _wider_psf(imager: Imager, amount: float) -> Imager:
    psf, factor = imager.psf, float(np.exp(amount))
    core, slope = factor * psf.core_arcsec, factor * psf.core_arcsec_per_kev
    return replace(imager, psf=replace(psf, core_arcsec=core, core_arcsec_per_kev=slope))


def _deeper_vignetting(imager: Imager, amount: float) -> Imager:
    radius_arcmin = imager.vignetting.radius_arcmin * float(np.exp(-amount / 2))
    return replace(imager, vignetting=replace(imager.vignetting, radius_arcmin=radius_arcmin))


class ImagerTerms:
    """The terms in a data set's ``rows``, which are the ``kept`` of its ``bins``."""

    def __init__(
        self,
        errors: ImagerErrors,
        imager: Imager,
        bins: AnnularBins,
        kept: NDArray[np.intp],
        rows: Rows,
        normalisation: str,
        example: Emission,
        own: OwnView,
        tallying: Tallying,
    ) -> None:
        self._errors, self._kept, self._normalisation = errors, kept, normalisation
        self._nominal = ImagerPredictor(imager, bins, example.source, own, tallying)
        self._changed = [
            (
                name,
                size,
                ImagerPredictor(change(imager, _TALLIED_AT), bins, example.source, own, tallying),
            )
            for name, change, size in errors.optics()
        ]
        lower, upper = rows["energy_lo"], rows["energy_hi"]
        energies_kev = (lower + _WITHIN_BIN[:, None] * (upper - lower)).ravel()
        radii_arcmin = np.tile((rows["radius_lo"] + rows["radius_hi"]) / 2, len(_WITHIN_BIN))
        self._all = np.arange(len(lower))
        self._fixed = [
            Term(name, acts, self._all, values.reshape(len(_WITHIN_BIN), -1).mean(axis=0))
            for acts, patterns in (
                (Acts.ON_SOURCE, errors.area(energies_kev)),
                (Acts.ON_BACKGROUND, errors.background(energies_kev, radii_arcmin)),
            )
            for name, values in patterns
        ]

    def __call__(self, fitted: Fitted) -> Iterator[Term]:
        emission, nominal = fitted.emission, self._nominal

        def added(name: Name, counts: NDArray) -> Term:
            values = counts.take(self._kept) * emission.values[self._normalisation]
            return Term(name, Acts.ADDED_TO_SOURCE, self._all, values)

        yield from self._fixed
        for name, size, changed in self._changed:
            change = changed.counts(emission) - nominal.counts(emission)
            yield added(name, change * size / _TALLIED_AT)
        name, size = self._errors.gain()
        higher, lower = (nominal.counts(emission, 1 + step) for step in (_GAIN_STEP, -_GAIN_STEP))
        yield added(name, (higher - lower) * size / (2 * _GAIN_STEP))
