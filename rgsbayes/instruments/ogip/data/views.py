"""How a spectrum is cut into the figures of a report."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from rgsbayes.constants import HC_KEV_AA
from rgsbayes.datasets.base import DataSet
from rgsbayes.datasets.views import LINES_AA, Labels, Series

#: In the rest frame, from the satellites of Fe XXV to beyond Fe XXVI.
_IRON_KEV = (6.5, 7.05)
#: An instrument whose FWHM is less than this share of the energy gets a figure of those lines.
_RESOLVES_IRON = 0.003
#: A band that spans more than this factor is drawn on logarithmic axes.
_WIDE = 3.0


def panels_of(
    data: DataSet, redshift: float | None, flat: NDArray, relative_fwhm: float
) -> Iterator[Series]:
    """The whole band, and then the iron lines if they are only a small part of it."""
    lower, upper = data.rows["energy_lo"], data.rows["energy_hi"]
    factor = data.doppler_factor * (1 + (redshift or 0.0))
    marks = [] if redshift is None else [(HC_KEV_AA / (factor * at), name) for at, name in LINES_AA]

    def panel(figure: str, title: str, bins: NDArray[np.intp]) -> Series:
        is_wide = bool(upper[bins[-1]] > _WIDE * lower[bins[0]] > 0)
        axes, flux = ("Energy (keV)", "Counts per keV"), "photons cm⁻² s⁻¹ keV⁻¹"
        labels = Labels(figure, title, *axes, marks, is_wide, flux=flux)
        return Series(labels, bins, lower[bins], upper[bins], flat=flat)

    yield panel(data.title, str(data.rows["camera"][0]), np.arange(data.size))
    (iron,) = np.nonzero((lower * factor > _IRON_KEV[0]) & (upper * factor < _IRON_KEV[1]))
    if redshift is not None and relative_fwhm < _RESOLVES_IRON and 10 < len(iron) < data.size / 3:
        # In a figure of its own, since the panels of one share their axis.
        yield panel(f"{data.title}, iron lines", "Fe XXV and Fe XXVI", iron)
