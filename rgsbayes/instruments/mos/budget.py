"""What we do not know of an imager: its terms of the error budget, and random draws of them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from rgsbayes.datasets.base import Rows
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
    level,
    without,
)
from rgsbayes.forward.emission import Emission
from rgsbayes.forward.tallying import Tallying
from rgsbayes.instruments.mos.fold.background import FLUORESCENCE, PARTICLE_INDEX, PARTICLE_NORM
from rgsbayes.instruments.mos.fold.fold import ImagerPredictor
from rgsbayes.instruments.mos.selection import AnnularBins
from rgsbayes.instruments.mos.simulator.simulator import Imager

#: The lengths over which the curves vary: in ln E, and the background's also in arcmin.
_CURVE, _BROAD, _BACKGROUND, _RADIAL_ARCMIN = 0.25, 1.0, 0.5, 3.0
_REFERENCE = np.log(np.geomspace(0.5, 8, 20))
#: The fluorescence lines' standard deviation, and the share of a bin's width between samples.
_LINE_SIGMA_KEV, _WITHIN_BIN = 0.04, np.linspace(0.1, 0.9, 5)
_GAIN_STEP, _TALLIED_AT = 0.002, 0.2


@dataclass(frozen=True)
class ImagerErrors:
    """The errors of one data set, as functions of energy and radius."""

    data_name: str
    camera: str
    unknowns: Unknowns

    def area(self, energy_kev: NDArray) -> Iterator[Pattern]:
        """The broad curve is the imager's own, so it is also the error between instruments."""
        sizes, places = self.unknowns.sizes.area, np.log(energy_kev)
        levels = {f"{self.data_name}.{key}" for key in ("scale", "cross_normalisation")}
        has_free_level = bool(levels & self.unknowns.free)
        if not has_free_level:
            yield from level(Name("area", f"{self.camera} level"), sizes.level, places)
        yield from curve(Name("area", f"{self.camera} curve"), sizes.curve, _CURVE, places)
        broad = partial(curve, Name("area", "MOS broad curve"), sizes.broad, _BROAD)
        yield from without([np.ones_like] if has_free_level else [], broad, places, _REFERENCE)

    def background(self, energy_kev: NDArray, radius_arcmin: NDArray) -> Iterator[Pattern]:
        sizes = self.unknowns.sizes.background

        def named(label: str) -> Name:
            return Name("background", f"{self.data_name} {label}")

        by_energy = partial(curve, named("curve"), sizes.curve, _BACKGROUND)
        yield from without([np.ones_like], by_energy, np.log(energy_kev), _REFERENCE)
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
        is_free = f"{self.data_name}.wavelength_offset" in self.unknowns.free
        size = 0 if is_free else self.unknowns.sizes.position.gain
        return Name("position", f"{self.camera} gain"), size

    def wrong_imager(self, imager: Imager, errors: Drawn) -> Imager:
        response = imager.response
        middles_kev = (response.true_edges_kev[1:] + response.true_edges_kev[:-1]) / 2
        area_cm2 = response.area_cm2 * errors.factor(self.area(middles_kev))
        imager = replace(imager, response=replace(response, area_cm2=area_cm2))
        for name, change, size in self.optics():
            imager = change(imager, size * errors(name))
        return imager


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
