"""Which channels count, and how they are joined into bins."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from rgsbayes.constants import HC_KEV_AA
from rgsbayes.datasets.grouping import UNUSED_GROUPING, Channels, grouped
from rgsbayes.datasets.selection import Selection
from rgsbayes.errors import InputError
from rgsbayes.formats.ogip.response import Response
from rgsbayes.notes import warning
from rgsbayes.numerics.bins import Bins, Range, in_range, joined_channels

#: Files hold their edges in single precision, and some were made with another value of hc.
_EDGE_TOLERANCE = 2e-5
#: Without a band, those energies count that have this share of the largest area, from this one up.
_USEFUL_AREA, _USEFUL_KEV = 0.02, 0.3
#: Where a channel that reaches down to 0 is taken to start.
_ZERO_KEV = 1e-6


class EnergyBins(NamedTuple):
    """Ascending, with the matrix [bin, channel] that sums the good channels into them."""

    lower_kev: NDArray[np.float64]
    upper_kev: NDArray[np.float64]
    summing: sparse.csr_array


def given_band(selection: Selection) -> Range | None:
    """In keV."""
    return selection.energy_kev or (selection.wavelength_aa and _in_kev(selection.wavelength_aa))


def selected(
    name: str,
    selection: Selection,
    response: Response,
    counts: NDArray,
    good: NDArray[np.bool_],
    groups: NDArray | None,
) -> tuple[EnergyBins, list[str]]:
    """The bins, and notes. The arrays are by the response's channels."""
    grid, notes = response.channels, []
    if (band := given_band(selection)) is None:
        band = useful_band(response)
        notes.append(f"with no selection.energy, {band[0]:.3g}–{band[1]:.3g} keV is fitted.")
    if selection.energy_kev and selection.wavelength_aa:
        notes.append("selection.energy sets the band, and wavelength is not applied.")
    exclude = [*selection.energy_exclude_kev, *map(_in_kev, selection.exclude_aa)]
    notes += [
        warning(f"the exclusion of {lower:g}–{upper:g} keV lies outside the band, and is idle.")
        for lower, upper in exclude
        if lower > grid.upper_kev.max() or upper < grid.lower_kev.min()
    ]
    order = np.argsort(-grid.lower_kev - grid.upper_kev, kind="stable")  # ascending wavelength
    lower, upper = (np.maximum(each[order], _ZERO_KEV) for each in (grid.lower_kev, grid.upper_kev))
    usable = in_range(lower * (1 + _EDGE_TOLERANCE), upper * (1 - _EDGE_TOLERANCE), band, exclude)
    usable &= upper > lower
    is_lit = _lit_channels(response)[order]
    if blind := np.count_nonzero(usable & good[order] & ~is_lit):
        notes.append(
            f"{blind} channels that are marked good have no effective area, and are left out."
        )
    if not (usable & good[order] & is_lit).any():
        raise _nothing_selected(name, band, response)

    middles_kev = (lower + upper) / 2
    channels = Channels(
        Bins(HC_KEV_AA / upper, HC_KEV_AA / np.minimum(lower, upper * (1 - 1e-9))),
        good[order] & is_lit,
        counts[order],
        HC_KEV_AA * response.fwhm_at(middles_kev) / middles_kev**2,
        None if groups is None else groups[order],
    )
    width_kev, width_aa = selection.energy_bin_width_kev, selection.bin_width_aa
    if selection.grouping:
        bins, summing = grouped(name, channels, selection.grouping, usable)
        if width_kev or width_aa:
            notes.append("selection.grouping sets the bins, and their width is not applied.")
    else:
        group = np.arange(len(order), dtype=float)
        if width_kev:
            group = -np.floor((middles_kev - band[0]) / width_kev)
            if width_aa:
                notes.append("energy_bin_width sets the bins, and bin_width is not applied.")
        elif width_aa:
            group = np.floor((channels.bins.centres_aa - HC_KEV_AA / band[1]) / width_aa)
        # No bin reaches across an exclusion.
        opens = (np.diff(group, prepend=np.nan) != 0) | ~np.roll(usable, 1)
        bins, summing = joined_channels(channels.bins, np.cumsum(opens), usable, channels.good)
        notes += [] if groups is None else [UNUSED_GROUPING]
    if not len(bins):
        raise _nothing_selected(name, band, response)
    by_channel = sparse.csr_array(summing[::-1][:, np.argsort(order)])
    return EnergyBins(
        HC_KEV_AA / bins.upper_aa[::-1], HC_KEV_AA / bins.lower_aa[::-1], by_channel
    ), notes


def _in_kev(range_aa: Range) -> Range:
    return HC_KEV_AA / range_aa[1], HC_KEV_AA / max(range_aa[0], 1e-9)


def useful_band(response: Response) -> Range:
    """In keV, where it has much area."""
    area_cm2 = response.effective_area_cm2
    useful = np.flatnonzero(area_cm2 > _USEFUL_AREA * area_cm2.max())
    return max(response.edges_kev[useful[0]], _USEFUL_KEV), response.edges_kev[useful[-1] + 1]


def _lit_channels(response: Response) -> NDArray[np.bool_]:
    """Those that any light can reach."""
    reached = np.zeros(response.channels.count)
    for block in response.blocks:
        row = response.rows_of(block)
        has_area = np.bincount(row + 1, response.area_cm2, len(block.totals) + 1)[1:] > 0
        reached += np.abs(has_area.astype(np.float32) @ block.chances)
    return reached > 0


def _nothing_selected(name: str, band: Range, response: Response) -> InputError:
    lower, upper = useful_band(response)
    return InputError(
        f"data.{name}: no bin with a good channel lies within {band[0]:g}–{band[1]:g} keV; the "
        f"response covers {lower:.3g}–{upper:.3g} keV. Check the selection."
    )
