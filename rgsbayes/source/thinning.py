"""Absorption of photons after they are drawn, at the wavelengths that their motion gives them."""

from dataclasses import dataclass
from itertools import count as rounds

import numpy as np

from rgsbayes.errors import InputError
from rgsbayes.numerics.random import stream_key
from rgsbayes.source.absorbers.base import Array, Steps
from rgsbayes.source.gas.moving_photons import uniforms_of
from rgsbayes.source.photons import PhotonSource, SkyPhotons

_LEAST_KEPT = 0.01


def thinned(source: PhotonSource, passed: Steps, spectrum: Array) -> PhotonSource:
    """``spectrum`` is that of the source, in the bins of ``passed``."""
    if not (source.flux > 0 and spectrum.sum() > 0):
        return source
    mean, most = float(spectrum @ passed.shares / spectrum.sum()), float(passed.shares.max())
    if 0 < mean < _LEAST_KEPT * most:
        raise InputError(
            f"photons of gas with velocities cannot be simulated behind factors whose mean, "
            f"{mean:.2g}, lies so far below their peak, {most:.2g}"
        )
    return _Thinned(source.flux * mean, source.wavelengths_aa, whole=source, passed=passed)


@dataclass(frozen=True, kw_only=True)
class _Thinned(PhotonSource):
    """A photon that is absorbed gives its number to one of another draw."""

    whole: PhotonSource
    passed: Steps

    def draw(self, key: np.uint64, start: int, count: int) -> SkyPhotons:
        photons, lacking = self.whole.draw(key, start, count), np.ones(count, bool)
        most = self.passed.shares.max()
        for turn in rounds():
            own_key = stream_key(key, "thinning", turn)
            tried = self.whole.draw(own_key, start, count) if turn else photons
            chance = self.passed.at(tried.wavelength_aa) / most
            kept = lacking & (uniforms_of(stream_key(own_key, "kept"), start, count) < chance)
            for column, new in zip(photons, tried, strict=True):
                if len(column):
                    column[kept] = new[kept]
            lacking &= ~kept
            if not lacking.any():
                break
        return photons
