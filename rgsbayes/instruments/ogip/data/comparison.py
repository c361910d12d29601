"""The statistic that suits a spectrum and its background."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from rgsbayes.datasets.backgrounds import NO_BACKGROUND, background_ratio
from rgsbayes.errors import InputError
from rgsbayes.instruments.ogip.files.spectrum import Noise, Spectrum
from rgsbayes.instruments.ogip.settings import OgipData
from rgsbayes.notes import warning
from rgsbayes.statistics.base import Statistic
from rgsbayes.statistics.gaussian import Gaussian
from rgsbayes.statistics.net import NetCounts, background_variance, systematic_variance
from rgsbayes.statistics.on_off import COUNTS_PER_GROUP, OnOff
from rgsbayes.statistics.poisson import Poisson

#: Net counts have at least a Poisson variance. With less than this share of it, they were scaled.
_UNSCALED = 0.9


class _BothSpectra(Poisson):
    """A source's counts, and then a background's. The two-sample statistics take only one."""

    holds = "counts with a measured background"
    suits = ("poisson",)  # type: ignore[assignment]


@dataclass(frozen=True)
class Comparison:
    """A statistic, with what a model must add to it."""

    statistic: Statistic
    #: A template's counts in each bin, at level 1.
    template: NDArray | None = None
    #: For particles that are fitted to a background spectrum too: its seconds, by channel.
    off_seconds: NDArray | None = None
    #: In the statistic's bins, a background that is measured or subtracted, and not modelled.
    measured: NDArray | None = None
    notes: list[str] = field(default_factory=list)


def compared(
    settings: OgipData, on: Spectrum, off: Spectrum | None, summing: sparse.csr_array
) -> Comparison:
    found = _chosen(settings, on, off, summing)
    if settings.background_counts != COUNTS_PER_GROUP and not isinstance(found.statistic, OnOff):
        found.notes.append(
            warning(
                "background_counts is not applied: a background has free levels only if both "
                "spectra hold counts, and there are no 'particles'."
            )
        )
    return found


def _chosen(
    settings: OgipData, on: Spectrum, off: Spectrum | None, summing: sparse.csr_array
) -> Comparison:
    used = summing.sum(axis=0) > 0
    ratio = background_ratio(on, off, used) if off else 0 * used
    template, notes = None, list[str]()
    if off and off.noise is Noise.NONE:
        template = summing @ (off.counts * ratio)
        notes.append(
            f"{off.path.name} has neither whole counts nor errors, so it is taken as a template, "
            "whose level is background_scale."
        )
        off = None
    elif off and not settings.background:
        notes.append(
            "BACKGROUND_UP and BACKGROUND_DOWN are its background; 'background: none' drops them."
        )
    elif not (off or on.is_net or settings.particles):
        notes.append(NO_BACKGROUND if settings.declines_background else warning(NO_BACKGROUND))

    if on.noise is Noise.STATED:
        if settings.particles and (off or on.is_net):
            raise InputError(
                f"data.{settings.name}.particles: the background of {on.path} is subtracted, since "
                "it does not hold Poisson counts, so it cannot be modelled too"
            )
        statistic, subtracted = _with_errors(on, off, ratio, summing, notes)
        return Comparison(statistic, template, None, subtracted, notes)

    if on.noise is Noise.NONE:
        notes.append(
            warning("its counts are not whole numbers, but are taken to have Poisson noise.")
        )
    counts = summing @ on.counts
    if off is None:
        return Comparison(Poisson(counts), template, notes=notes)
    weight = _weight(off, used, notes)
    beside = summing @ off.counts / weight
    if beside.min() < 0:
        raise InputError(f"{off.path}: the background is negative in some bins. Widen them.")
    if settings.particles:
        seconds = np.divide(on.exposure_s, weight * ratio, out=np.zeros(len(used)), where=used)
        return Comparison(_BothSpectra(np.append(counts, beside)), off_seconds=seconds, notes=notes)
    shapes = summing @ on.grasp, summing @ off.grasp / weight
    on_off = OnOff(counts, beside, *shapes, settings.background_counts)
    return Comparison(on_off, measured=on_off.measured_background(), notes=notes)


def _weight(off: Spectrum, used: NDArray[np.bool_], notes: list[str]) -> float:
    """What one event counts for in a background that is a weighted sum, as of the night Earth."""
    if off.noise is Noise.POISSON:
        return 1.0
    assert off.error is not None
    filled = used & (off.counts > 0)
    if not (variance := np.sum(off.error[filled] ** 2)):
        raise InputError(f"{off.path}: the background has no counts with errors in the selection")
    weight = float(variance / off.counts[filled].sum())
    notes.append(f"by its STAT_ERR, {off.path.name} is taken as Poisson counts times {weight:.3g}.")
    return weight


def _with_errors(
    on: Spectrum, off: Spectrum | None, ratio: NDArray, summing: sparse.csr_array, notes: list[str]
) -> tuple[Statistic, NDArray | None]:
    """Of a net spectrum, or one whose errors are not those of counts; and what is subtracted."""
    assert on.error is not None
    counts, variance, subtracted = on.counts, on.error**2, None
    if off:
        stated = off.counts if off.error is None or off.noise is Noise.POISSON else off.error**2
        counts, variance = counts - ratio * off.counts, variance + ratio**2 * stated
        subtracted = summing @ (ratio * off.counts)
    extra = np.zeros(summing.shape[0])
    for each, factor in ((on, 1), (off, ratio)):
        if each and each.systematic is not None:
            extra += systematic_variance(each.systematic, factor * each.counts, on.good, summing)
            largest = (summing * each.systematic).max()
            notes.append(
                f"the SYS_ERR of {each.path.name}, up to {largest:.1%}, is added to the errors."
            )

    if on.is_net and np.sum(summing @ variance) >= _UNSCALED * np.sum(summing @ counts):
        of_background = summing @ background_variance(counts, on.error, on.good)
        # The variance is (1 + s) times what was subtracted, for a ratio s of the regions.
        return NetCounts(summing @ counts, of_background + extra), of_background
    if not on.is_net:
        notes.append(
            "its STAT_ERR is not that of Poisson counts, so the errors are taken as normal."
        )
    if empty := np.count_nonzero((total := summing @ variance + extra) <= 0):
        raise InputError(
            f"{on.path}: STAT_ERR is 0 in {empty} selected bins. Join them with selection.grouping."
        )
    return Gaussian(summing @ counts, np.sqrt(total)), subtracted
