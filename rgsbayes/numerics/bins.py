"""Wavelength bins. A bin counts when it lies wholly in range and clear of every exclusion."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from rgsbayes import limits
from rgsbayes.errors import InputError

#: Files hold their edges in single precision.
_EDGE_TOLERANCE_AA = 1e-4

Range = tuple[float, float]


@dataclass(frozen=True)
class Bins:
    """Ascending bins that do not overlap, with gaps allowed."""

    lower_aa: NDArray
    upper_aa: NDArray

    def __len__(self) -> int:
        return len(self.lower_aa)

    def __getitem__(self, rows: NDArray) -> "Bins":
        return Bins(self.lower_aa[rows], self.upper_aa[rows])

    @property
    def centres_aa(self) -> NDArray:
        return (self.lower_aa + self.upper_aa) / 2

    @property
    def widths_aa(self) -> NDArray:
        return self.upper_aa - self.lower_aa

    def find(self, wavelength_aa: NDArray) -> NDArray[np.intp]:
        """The bin of each wavelength, or −1."""
        return bin_of(self.lower_aa, self.upper_aa, wavelength_aa)

    def allowed(self, within_aa: Range, exclude_aa: Sequence[Range]) -> NDArray[np.bool_]:
        """Which bins count."""
        lower, upper = self.lower_aa + _EDGE_TOLERANCE_AA, self.upper_aa - _EDGE_TOLERANCE_AA
        return in_range(lower, upper, within_aa, exclude_aa)


def bin_of(lower: NDArray, upper: NDArray, values: NDArray) -> NDArray[np.intp]:
    """Which of some ascending bins holds each value, or −1."""
    index = np.searchsorted(lower, values, side="right") - 1
    return np.where(values < upper[index], index, -1)


def in_range(
    lower: NDArray, upper: NDArray, within: Range, exclude: Sequence[Range]
) -> NDArray[np.bool_]:
    """Which bins lie wholly within a range, and clear of every exclusion."""
    allowed = (lower >= within[0]) & (upper <= within[1])
    for start, end in exclude:
        allowed &= (upper <= start) | (lower >= end)
    return allowed


def regular_bins(within_aa: Range, width_aa: float, exclude_aa: Sequence[Range]) -> Bins:
    """Equal bins from the start of the range."""
    count = (within_aa[1] - within_aa[0] + _EDGE_TOLERANCE_AA) / width_aa
    if count > limits.MAX_BINS:
        raise InputError(
            f"selection.wavelength and selection.bin_width make {count:.3g} bins, more than the "
            f"limit of {limits.MAX_BINS:,}"
        )
    edges = within_aa[0] + width_aa * np.arange(int(count) + 1)
    bins = Bins(edges[:-1], edges[1:])
    return bins[bins.allowed(within_aa, exclude_aa)]


def group_channels(
    channels: Bins,
    good: NDArray[np.bool_],
    within_aa: Range,
    width_aa: float | None,
    exclude_aa: Sequence[Range],
) -> tuple[Bins, sparse.csr_array]:
    """Bins made of a file's good channels, and the matrix that sums channels into them.

    Without a width each channel is a bin. With one, a channel joins the regular bin that
    holds its centre, and that bin's edges become those of its outermost channels.
    """
    usable = channels.allowed(within_aa, exclude_aa)
    group = np.arange(len(channels))
    if width_aa is not None:
        regular = regular_bins(within_aa, width_aa, exclude_aa)
        group = regular.find(channels.centres_aa) if len(regular) else np.full(len(channels), -1)
        usable &= group >= 0
    return joined_channels(channels, group, usable, good)


def joined_channels(
    channels: Bins, group: NDArray, usable: NDArray[np.bool_], good: NDArray[np.bool_]
) -> tuple[Bins, sparse.csr_array]:
    """A bin for each ``group`` that has a good channel. The usable channels' groups ascend."""
    members = np.flatnonzero(usable & good)
    kept, rows = np.unique(group[members], return_inverse=True)
    candidates = np.flatnonzero(usable)
    first = candidates[np.searchsorted(group[candidates], kept, side="left")]
    last = candidates[np.searchsorted(group[candidates], kept, side="right") - 1]
    summing = sparse.csr_array(
        (np.ones(len(members)), (rows, members)), shape=(len(kept), len(channels))
    )
    return Bins(channels.lower_aa[first], channels.upper_aa[last]), summing
