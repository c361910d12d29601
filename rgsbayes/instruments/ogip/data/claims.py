"""The photons that a spectrum holds, so that no other data set counts them again."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from rgsbayes.constants import GOLDEN_ANGLE_RAD
from rgsbayes.datasets.overlap import Claim, checksum
from rgsbayes.instruments.ogip.files.spectrum import Noise, Spectrum
from rgsbayes.instruments.ogip.selection import EnergyBins
from rgsbayes.instruments.ogip.tables.region import Aperture, Region

#: Regions are compared at points of a spiral, which lie closest near the source.
_POINTS, _FIRST_ARCMIN, _LAST_ARCMIN = 1 << 16, 0.01, 150.0


def claims_of(
    on: Spectrum, off: Spectrum | None, aperture: Aperture | None, bins: EnergyBins
) -> Iterator[Claim]:
    labels, ranges = on.labels, {"energy": np.array([bins.lower_kev, bins.upper_kev])}
    if off and off.noise is not Noise.NONE:
        yield Claim(
            checksum(off.counts), ranges=dict(ranges), is_extracted=True, is_background=True
        )
    if aperture and (runs := _runs_inside(aperture.region)).size:
        ranges["sky"] = runs
    exposures = [(labels.observation, labels.name, labels.exposure)] if labels.observation else []
    # Spectra of one exposure may also differ in their times or grades, which is never certain.
    content = checksum(on.counts)
    yield Claim(
        content,
        frozenset(exposures),
        ranges,
        on.exposure_s,
        source=content or on.path,
        is_extracted=True,
    )


def _runs_inside(region: Region) -> NDArray[np.intp]:
    """The points that a region holds, as intervals [2, n] of their numbers."""
    radius, angle = (
        np.geomspace(_FIRST_ARCMIN, _LAST_ARCMIN, _POINTS),
        np.arange(_POINTS) * GOLDEN_ANGLE_RAD,
    )
    inside = region.contains(radius * np.cos(angle), radius * np.sin(angle))
    return np.flatnonzero(np.diff(inside, prepend=False, append=False)).reshape(-1, 2).T
