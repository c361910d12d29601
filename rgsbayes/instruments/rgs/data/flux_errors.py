"""Whether a fluxed spectrum's stated errors can serve as weights, and what does if they cannot."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse

from rgsbayes.instruments.rgs.files.fluxed import FluxedSpectrum
from rgsbayes.notes import warning
from rgsbayes.statistics import fluxes
from rgsbayes.statistics.base import Statistic
from rgsbayes.statistics.gaussian import Gaussian
from rgsbayes.statistics.net import systematic_variance

#: Stated errors are replaced if they may lower the flux by this share, or if the second share of
#: the bins is below a signal-to-noise of 3.
_NOTABLE_BIAS, _MANY_FAINT = 0.02, 0.2
#: A blank is taken for a bin with no counts if that is this likely, and few lie in a row.
_LIKELY_EMPTY, _MOST_IN_A_ROW = 0.015, 3
_FEWEST_BINS = 30


def empty_bins(found: FluxedSpectrum) -> NDArray[np.bool_]:
    """rgsfluxer marks a bin that has no counts as it does a gap. To drop it raises the mean."""
    good, empty = found.good, np.zeros(len(found.good), bool)
    if not found.blank.any() or good.sum() < _FEWEST_BINS:
        return empty
    flux, error = found.flux[good], found.error[good]
    counts = np.interp(
        np.arange(len(good)), np.flatnonzero(good), fluxes.noise_of(flux, error).counts(flux)
    )
    runs = ndimage.label(~good)[0]
    is_short = np.bincount(runs)[runs] <= _MOST_IN_A_ROW
    return found.blank & is_short & (np.exp(-counts) > _LIKELY_EMPTY)


@dataclass(frozen=True)
class FluxErrors:
    """``averaging`` takes the file's bins that are used to those that are fitted."""

    averaging: sparse.csr_array
    from_model: bool
    systematic: float

    def statistic(
        self, flux: NDArray, error: NDArray, noise: fluxes.Noise | None = None
    ) -> Statistic:
        means, squares = self.averaging @ flux, self.averaging.power(2)
        extra = np.zeros(len(means))
        if self.systematic:
            everywhere = np.ones(len(flux), bool)
            extra = systematic_variance(
                self.systematic * everywhere, flux, everywhere, self.averaging
            )
        if not self.from_model:
            least = np.min(error[error > 0], initial=np.inf)  # stands in for an empty bin's
            return Gaussian(means, np.sqrt(squares @ np.maximum(error, least) ** 2 + extra))
        per_count, variance = noise or fluxes.noise_of(flux, error)
        return fluxes.Fluxes(means, squares @ per_count, squares @ variance + extra)


def weigh(
    found: FluxedSpectrum,
    usable: NDArray,
    used: NDArray,
    averaging: sparse.csr_array,
    asked: str | None,
) -> tuple[FluxErrors, Statistic, list[str]]:
    """From all the ``usable`` bins of the file, for those of them that are ``used``."""
    flux, error = (np.where(found.good, each, 0)[usable] for each in (found.flux, found.error))
    own, notes = np.isin(np.flatnonzero(usable), used), []
    stated = FluxErrors(averaging, False, 0.0).statistic(flux[own], error[own])
    bias, faint = fluxes.low_signal(stated.observed, np.sqrt(stated.variance(stated.observed)))
    is_faint = bias > _NOTABLE_BIAS or faint > _MANY_FAINT
    is_known = len(flux) >= _FEWEST_BINS
    follow = is_known and fluxes.errors_follow_fluxes(flux, error)
    from_model = asked == "model" or (asked is None and is_faint and follow)
    if from_model:
        notes.append(
            "its errors follow its fluxes, which would bias a fit, so the variances come from the "
            "model; 'errors: stated' takes the file's."
        )
    elif is_faint and (follow or not is_known):
        notes.append(
            warning(
                f"errors that come from the counts may lower the flux by up to {bias:.0%}. Widen "
                "selection.bin_width, give 'errors: model', or fit the counts (SBSPEC)."
            )
        )
    elif follow and bias > 0.002:
        notes.append(
            f"its errors follow its fluxes, which may lower the flux by up to {bias:.1%}; "
            "'errors: model' avoids that."
        )
    noise = None
    if from_model:
        noise = fluxes.Noise(*(each[own] for each in fluxes.noise_of(flux, error)))
        if "bkg=" not in found.header.command and "SRSPEC" in found.header.command:
            rounding = 0.5 * np.mean(np.minimum(noise.variance / noise.per_count, noise.per_count))
            rounding /= np.abs(flux[own]).mean()
            notes.append(
                warning(
                    "rgsfluxer had no background spectra. If its SRSPEC files were net ones, SAS's "
                    f"rounding may change the flux by up to {rounding:.0%}. "
                    "Run it on SBSPEC with BGSPEC."
                )
            )
    if found.header.systematic:
        notes.append(f"its SYS_ERR, {found.header.systematic:.1%}, is added to each bin's error.")
    errors = FluxErrors(averaging, from_model, found.header.systematic)
    return errors, errors.statistic(flux[own], error[own], noise), notes
