"""Joining a spectrum's channels into bins: as its file does, to a least count, or optimally."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse

from rgsbayes.datasets.selection import LeastCounts, Selection
from rgsbayes.errors import InputError
from rgsbayes.numerics.bins import Bins, Range, group_channels, joined_channels

#: A Gaussian line has this many times the counts that lie within its FWHM.
_WHOLE_LINE = 1.314
UNUSED_GROUPING = "its GROUPING is not used; 'selection.grouping: file' applies it."


class Channels(NamedTuple):
    """Of one spectrum, in ascending wavelength."""

    bins: Bins
    good: NDArray[np.bool_]
    counts: NDArray
    #: Of a point source's line.
    fwhm_aa: NDArray | float
    #: A number for each channel that those of one group share, if the file has groups.
    groups: NDArray | None = None


def selected_bins(
    name: str, channels: Channels, selection: Selection, within_aa: Range, width_aa: float | None
) -> tuple[Bins, sparse.csr_array, list[str]]:
    """The bins, the matrix that sums good channels into them, and notes."""
    bins, good, grouping, exclude_aa = *channels[:2], selection.grouping, selection.exclude_aa
    if grouping is None:
        notes = [] if channels.groups is None else [UNUSED_GROUPING]
        return *group_channels(bins, good, within_aa, width_aa, exclude_aa), notes
    notes = ["selection.grouping sets the bins, and bin_width is not applied."] if width_aa else []
    return *grouped(name, channels, grouping, bins.allowed(within_aa, exclude_aa)), notes


def grouped(
    name: str, channels: Channels, grouping: str | LeastCounts, usable: NDArray[np.bool_]
) -> tuple[Bins, sparse.csr_array]:
    """Bins of the ``usable`` channels, and the matrix that sums the good ones into them."""
    bins, good = channels[:2]
    if grouping == "file":
        if channels.groups is None:
            raise InputError(f"data.{name}: selection.grouping is 'file', but it has no GROUPING")
        group = np.cumsum(np.diff(channels.groups, prepend=np.nan) != 0)
        # A bin counts when it lies wholly in range.
        usable = usable & ~np.isin(group, group[~usable])
    else:
        counts = np.where(good, channels.counts, 0)
        group = np.zeros(len(bins), int)
        for run in _runs(bins, usable):
            if isinstance(grouping, LeastCounts):
                starts = _to_least_counts(counts[run], grouping.counts)
            else:
                starts = _by_widths(_optimal_widths(channels, counts, usable)[run])
            group[run] = run[starts][np.searchsorted(starts, np.arange(len(run)), "right") - 1]
    return joined_channels(bins, group, usable, good)


def _runs(bins: Bins, usable: NDArray) -> list[NDArray[np.intp]]:
    """Stretches of channels that no exclusion and no hole in the file divides."""
    kept = np.flatnonzero(usable)
    holes = bins.lower_aa[kept[1:]] - bins.upper_aa[kept[:-1]] > bins.widths_aa[kept[1:]] / 2
    return [run for run in np.split(kept, np.flatnonzero(holes) + 1) if len(run)]


def _to_least_counts(counts: NDArray, least: int) -> NDArray[np.intp]:
    """Where each bin starts. What is left over at the end joins the last."""
    starts, total = [0], 0.0
    for channel, count in enumerate(counts.tolist(), start=1):
        total += count
        if total >= least:
            starts.append(channel)
            total = 0.0
    return np.array(starts[:-1] or starts)


def _optimal_widths(channels: Channels, counts: NDArray, usable: NDArray) -> NDArray[np.intp]:
    """In channels, by equation 36 of Kaastra & Bleeker (2016, A&A 587, A151)."""
    fwhm = channels.fwhm_aa / channels.bins.widths_aa
    elements = max(float(np.sum(1 / fwhm[usable])), 1.0)
    span = max(round(np.median(fwhm[usable])), 1)
    per_element = _WHOLE_LINE * fwhm * ndimage.uniform_filter1d(np.maximum(counts, 0.0), span)
    x = np.log(np.maximum(per_element * (1 + 0.2 * np.log(elements)), 1.1))
    share = np.where(x <= 2.119, 1, (0.08 + 7 / x + 1.8 / x**2) / (1 + 5.9 / x))
    return np.maximum(share * fwhm + 1e-3, 1).astype(np.intp)


def _by_widths(widths: NDArray) -> NDArray[np.intp]:
    """Where each bin starts. It ends as soon as any of its channels asks for that."""
    starts = [0]
    while True:
        first = starts[-1]
        own = widths[first : first + widths[first]]
        if (following := int(np.min(first + np.arange(len(own)) + own))) >= len(widths):
            return np.array(starts)
        starts.append(following)
