"""How RGS data are cut into the panels of a figure."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from rgsbayes.datasets.views import LINES_AA, Labels, Series
from rgsbayes.formats.typeset import readable_unit
from rgsbayes.forward.tallying import Tallying
from rgsbayes.instruments.rgs.fold.channel import Channel
from rgsbayes.instruments.rgs.fold.predictor import flat_point_counts, flat_point_rates
from rgsbayes.instruments.rgs.selection.aperture import adjacent_strips, level_edges
from rgsbayes.instruments.rgs.tables.geometry import FIELD_HALF_WIDTH_ARCMIN

if TYPE_CHECKING:
    from rgsbayes.instruments.rgs.data.base import RgsSet

_FLUX = "photons cm⁻² s⁻¹ Å⁻¹"
#: Data and model are divided by the same flat spectrum, so its noise never enters a residual.
_FLAT_PHOTONS = 1 << 19
#: The half-width of the light that weighs a strip's dead pixels.
_WIDTH_ARCMIN = 0.5


def spectra_of(data: "RgsSet", redshift: float | None) -> Iterator[Series]:
    """A figure for each order, and a panel for each strip, with the cameras added together."""
    rows, is_density, flat = data.rows, not data.has_exposure, _flat(data)
    marks = []
    if redshift is not None:
        marks = [(data.doppler_factor * (1 + redshift) * at_aa, name) for at_aa, name in LINES_AA]
    lo, hi = rows["cross_dispersion_lo"], rows["cross_dispersion_hi"]
    # The one strip of an extracted spectrum changes its width along the dispersion.
    strips = np.round(lo, 3) if data.has_events else np.zeros(data.size)
    unit = f"Flux ({readable_unit(data.unit)})" if is_density else "Counts per Å"
    for order in np.unique(rows["order"]):
        in_order = rows["order"] == order
        cameras = " + ".join(dict.fromkeys(rows["camera"][in_order]))
        figure = f"{data.title}, {cameras}, order {order}"
        family = f"RGS {'events' if data.has_events else 'spectra'}, order {order}"
        for strip in np.unique(strips[in_order])[::-1]:
            bins = np.flatnonzero(in_order & (strips == strip))
            edges = float(np.median(lo[bins])), float(np.median(hi[bins]))
            title = "{:+.2f}′ to {:+.2f}′".format(*edges).replace("-", "−")
            labels = Labels(
                figure, title, "Wavelength (Å)", unit, marks, flux=_FLUX, family=family, strip=edges
            )
            ends = rows["wavelength_lo"][bins], rows["wavelength_hi"][bins]
            yield Series(labels, bins, *ends, is_density, flat)


def _flat(data: "RgsSet") -> NDArray:
    """An extracted spectrum is fluxed as rgsfluxer does, by a point source in its own region."""
    with ThreadPoolExecutor(1) as threads:
        tallying = Tallying(0, _FLAT_PHOTONS, threads)
        if data.has_events:
            counts = np.concatenate([_flat_in_strips(each, tallying) for each in data.channels])
        else:
            counts = flat_point_counts(data.channels, tallying)
        return data.combination(tallying) @ counts


def _flat_in_strips(channel: Channel, tallying: Tallying) -> NDArray:
    """As if each strip got all of a point source, so that the strips' fluxes add up."""
    across = -2 * FIELD_HALF_WIDTH_ARCMIN, 2 * FIELD_HALF_WIDTH_ARCMIN
    whole = adjacent_strips(level_edges(channel.camera.pointing.y_rad, across))
    wide = replace(channel, extraction=replace(channel.extraction, aperture=whole))
    rates = np.tile(flat_point_rates(wide, tallying).ravel(), channel.shape[0])
    return channel.readout(_WIDTH_ARCMIN) @ rates
