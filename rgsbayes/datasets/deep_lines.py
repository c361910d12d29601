"""Negative lines that are deeper than the light under them, which photons cannot show."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from rgsbayes.constants import FWHM_PER_SIGMA
from rgsbayes.notes import warning
from rgsbayes.source.deficits import gaps_in
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Values

#: A half-width of this share of a line's FWHM widens it by 2%.
_NOTABLE = 0.15


def deep_line_notes(
    source: SourceModel, values: Values, wavelengths_aa: NDArray, fwhm_aa: NDArray | float
) -> Iterator[str]:
    """For simulated data in bins at these wavelengths, where a narrow line has this FWHM."""
    band_aa = float(wavelengths_aa.min()), float(wavelengths_aa.max())
    for gap in gaps_in(source.components, values, band_aa):
        nearest = np.abs(wavelengths_aa - gap.centre_aa).argmin()
        own_aa = np.broadcast_to(fwhm_aa, wavelengths_aa.shape)[nearest]
        if gap.spread_aa > _NOTABLE * np.hypot(own_aa, FWHM_PER_SIGMA * gap.sigma_aa):
            yield warning(
                f"{gap.line} is deeper than the light under it, so its photons are taken from "
                f"±{gap.spread_aa:.2g} Å, and it is simulated wider than the model has it. Give it "
                "more 'width', or use an 'absorption_line' factor."
            )
