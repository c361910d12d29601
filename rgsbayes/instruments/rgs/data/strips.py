"""Where an extracted spectrum's regions lay: as the user says, as BACKSCAL does, or as is usual."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from rgsbayes.instruments.rgs.data.extraction import level_strips, sas_regions
from rgsbayes.instruments.rgs.data.notes import strip_slips
from rgsbayes.instruments.rgs.files.source_list import SourceList
from rgsbayes.instruments.rgs.files.spectrum import Spectrum
from rgsbayes.instruments.rgs.selection.aperture import (
    M_LAMBDA_NODES,
    STANDARD_GAP,
    STANDARD_STRIP,
    Band,
)
from rgsbayes.instruments.rgs.settings.data import SpectrumData
from rgsbayes.instruments.rgs.tables.camera import Pointing
from rgsbayes.instruments.rgs.tables.chips import CROSS_DISPERSION_AXIS
from rgsbayes.instruments.rgs.tables.geometry import FIELD_HALF_WIDTH_RAD, GRATING_RAD_PER_ARCMIN
from rgsbayes.instruments.rgs.tables.response import Response
from rgsbayes.notes import warning

#: Channels over which an extraction region's width hardly changes, about 1.5 Å.
_ENVELOPE_CHANNELS = 151
#: A BACKSCAL outside these is no number of cross-dispersion channels.
_WIDTHS = (4, CROSS_DISPERSION_AXIS.size)
_OTHER_WIDTH = 1.3  # times


class Regions(NamedTuple):
    """The source's strip, and the band around it that the background region leaves out."""

    strip: Band
    gap: Band


def regions_of(
    settings: SpectrumData,
    spectra: tuple[Spectrum, Spectrum | None],
    sources: SourceList | None,
    response: Response,
    pointing: Pointing,
    is_point: bool,
) -> tuple[Regions, list[str]]:
    (on, off), notes = spectra, list(strip_slips(settings.cross_dispersion_arcmin))
    per_cent = settings.xpsfincl or STANDARD_STRIP
    strip, gap = sas_regions(response, pointing, on.order, sources, per_cent, settings.xpsfexcl)
    if settings.cross_dispersion_arcmin:
        lower, upper = level_strips(settings.name, pointing, settings.cross_dispersion_arcmin)
        strip = lower, upper
    width = _width_rad(on)
    if not (sources or settings.xpsfincl or settings.cross_dispersion_arcmin):
        if width is None:
            notes.append(assumed_strip("'cross_dispersion', 'xpsfincl' or 'source_list'", is_point))
        else:
            strip = pointing.y_rad - width / 2, pointing.y_rad + width / 2
            notes.append(f"BACKSCAL gives the strip's width, {_arcmin(width)} at 15 Å.")
    elif width is not None:
        stated = np.diff(np.clip(strip, -FIELD_HALF_WIDTH_RAD, FIELD_HALF_WIDTH_RAD), axis=0)[0]
        if abs(np.log(_at_15_aa(stated / width))) > np.log(_OTHER_WIDTH):
            notes.append(
                warning(
                    f"the run file's strip is {_arcmin(stated)} wide at 15 Å, but BACKSCAL says "
                    f"{_arcmin(width)}. Leave its key out to follow the file."
                )
            )
    is_measured = off is not None and not off.is_template
    if (is_measured or on.is_net) and settings.xpsfexcl == STANDARD_GAP and not sources:
        # A point source has hardly any light out there, so for it the usual region will do.
        beside = _width_rad(off) if off and not is_point else None
        if beside is None:
            notes.append(
                f"the background region is taken to leave out {STANDARD_GAP:g}% of a point source; "
                "'xpsfexcl' sets that."
            )
        else:
            half = np.maximum(FIELD_HALF_WIDTH_RAD - beside / 2, 0)
            gap = pointing.y_rad - half, pointing.y_rad + half
    if not sources and not settings.calibration.boresight:
        notes.append(
            "the source is taken to lie midway across the CCDs; 'source_list' gives its place."
        )
    return Regions(strip, gap), notes


def assumed_strip(keys: str, is_point: bool) -> str:
    """A point source's counts hardly depend on the strip, but an extended one's follow it."""
    text = (
        f"the strip is taken to be the usual {STANDARD_STRIP:g}% of a point source; {keys} sets it."
    )
    return text if is_point else warning(text)


def live_share(spectrum: Spectrum) -> NDArray[np.float64]:
    """Without a response, bad columns show only as dips in BACKSCAL, the region's live width."""
    live, (good, whole) = np.ones(len(spectrum.good)), _envelope(spectrum)
    widths = spectrum.back_scale[good]
    # A region's width falls in steps of one pixel, about 2%, which are not losses.
    live[good] = np.where(widths < 0.95 * whole, widths / whole, 1.0)
    return live


def _envelope(spectrum: Spectrum) -> tuple[NDArray[np.bool_], NDArray]:
    good = spectrum.good & (spectrum.back_scale > 0)
    return good, ndimage.median_filter(spectrum.back_scale[good], _ENVELOPE_CHANNELS, mode="mirror")


def _width_rad(spectrum: Spectrum) -> NDArray | None:
    """At `M_LAMBDA_NODES`, if BACKSCAL is as rgsspectrum writes it for its own channels."""
    good, whole = _envelope(spectrum)
    m_lambda_aa = spectrum.order * (spectrum.edges_aa[1:] + spectrum.edges_aa[:-1]) / 2
    is_rebinned = np.median(np.diff(spectrum.edges_aa)) * spectrum.order > 0.016
    if is_rebinned or not (whole.size and _WIDTHS[0] <= whole.min() <= whole.max() <= _WIDTHS[1]):
        return None
    return np.interp(M_LAMBDA_NODES.points, m_lambda_aa[good], whole) * CROSS_DISPERSION_AXIS.step


def _at_15_aa(by_node: NDArray) -> float:
    return float(np.interp(15, M_LAMBDA_NODES.points, by_node))


def _arcmin(width_rad: NDArray) -> str:
    return f"{_at_15_aa(width_rad) / GRATING_RAD_PER_ARCMIN:.1f}′"
