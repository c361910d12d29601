"""From a data set's settings to the strips and the pulse-height window that select its events."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from numpy.typing import NDArray

from rgsbayes.datasets.selection import Selection
from rgsbayes.errors import InputError
from rgsbayes.instruments.rgs.files.matrix import ResponseMatrix
from rgsbayes.instruments.rgs.files.source_list import SourceList, read_source_list
from rgsbayes.instruments.rgs.fold.adjust import Adjusted, adjust
from rgsbayes.instruments.rgs.selection import aperture
from rgsbayes.instruments.rgs.selection.aperture import STANDARD_GAP, STANDARD_STRIP, Band
from rgsbayes.instruments.rgs.selection.extraction import Extraction, PulseHeightWindow
from rgsbayes.instruments.rgs.settings.calibration import Calibration
from rgsbayes.instruments.rgs.tables.camera import Pointing
from rgsbayes.instruments.rgs.tables.geometry import FIELD_HALF_WIDTH_ARCMIN
from rgsbayes.instruments.rgs.tables.response import Response


def sources_of(path: Path | None, camera: int | None, data_file: Path) -> SourceList | None:
    """A source list, which must be of the data's camera."""
    sources = read_source_list(path) if path else None
    if sources and camera and sources.camera != camera:
        raise InputError(f"{path} is of RGS{sources.camera}, but {data_file} is of RGS{camera}")
    return sources


def window_of(
    selection: Selection, calibration: Calibration, angles_arcmin: tuple[float, float] = (0.0, 0.0)
) -> PulseHeightWindow:
    """The pulse-height window. Its default holds 95% of a point source's events."""
    standard, scale = PulseHeightWindow(), calibration.pulse_height_width**2
    given = selection.pulse_height.model_dump(exclude_none=True) if selection.pulse_height else {}
    default = replace(
        standard,
        a_ev2=standard.a_ev2 * scale,
        b_ev=standard.b_ev * scale,
        angles_arcmin=angles_arcmin,
    )
    return replace(default, **given)


def level_strips(name: str, pointing: Pointing, offsets_arcmin: Sequence[float]) -> list[NDArray]:
    """Edges at fixed angles from the source. Each strip between them must reach the CCDs."""
    for lower, upper in pairwise(offsets_arcmin):
        if (
            max(lower + pointing.phi_arcmin, -upper - pointing.phi_arcmin)
            >= FIELD_HALF_WIDTH_ARCMIN
        ):
            raise InputError(
                f"data.{name}: the cross_dispersion strip {lower:g}′ to {upper:g}′ misses the "
                f"CCDs, which end {FIELD_HALF_WIDTH_ARCMIN:.2f}′ from the axis"
            )
    return aperture.level_edges(pointing.y_rad, offsets_arcmin)


def sas_regions(
    response: Response,
    pointing: Pointing,
    order: int,
    sources: SourceList | None,
    strip_per_cent: float = STANDARD_STRIP,
    gap_per_cent: float = STANDARD_GAP,
) -> tuple[Band, Band]:
    """The source's strip, and the band around it that the background region leaves out."""
    strip = sources.strip(pointing.alpha_rad) if sources else None
    gap = sources.background_gap(pointing.alpha_rad) if sources else None

    def band(outline: tuple[NDArray, NDArray, NDArray] | None, per_cent: float) -> Band:
        if outline is not None:
            return aperture.outlined_band(*outline)
        return aperture.enclosing_band(pointing.y_rad, response, order, per_cent)

    return band(strip, strip_per_cent), band(gap, gap_per_cent)


def one_strip(
    order: int, regions: tuple[Band, Band], window: PulseHeightWindow, subtracted: bool
) -> Extraction:
    """What a SAS spectrum or matrix holds, with or without its background region taken off."""
    if subtracted:
        return Extraction(order, aperture.background_subtracted(*regions), window)
    return Extraction(order, aperture.adjacent_strips(regions[0]), window)


def adjusted_to(
    matrix: ResponseMatrix,
    response: Response,
    pointing: Pointing,
    window: PulseHeightWindow,
    regions: tuple[Band, Band],
) -> Adjusted:
    """Tables that reproduce a matrix which was made for these regions."""
    extraction = one_strip(matrix.order, regions, window, matrix.background_corrected)
    return adjust(response, pointing, extraction, matrix)
