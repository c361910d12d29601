"""An imager's ARF and RMF (OGIP CAL/GEN/92-002)."""

from pathlib import Path

from rgsbayes.errors import InputError
from rgsbayes.formats.fits.file import Extension, open_fits
from rgsbayes.formats.ogip.dense import read_dense
from rgsbayes.formats.ogip.matrix import matrix_tables
from rgsbayes.formats.ogip.response import area_table
from rgsbayes.formats.sas.arf_history import is_of_extended_source, recorded_loss
from rgsbayes.formats.sas.origin import Origin, origin_of
from rgsbayes.instruments.mos.files.event_list import CAMERAS
from rgsbayes.instruments.mos.tables.response import SpectralResponse
from rgsbayes.notes import warning


def read_response(
    arf: Path,
    rmf: Path,
    camera: str | None = None,
    filter_name: str = "",
    events: Origin | None = None,
) -> tuple[SpectralResponse, list[str]]:
    """The pair, and notes on how well it suits the events' camera and filter, if they are known."""
    with open_fits(arf) as area_file, open_fits(rmf) as matrix_file:
        matrix = matrix_tables(matrix_file)[0][0]
        notes = _check_origins(area_table(area_file), matrix, camera, filter_name, events)
        found, channel_edges, _, chances = read_dense(matrix_file, area_file)
        if chances.min() < 0:
            raise matrix.error("the column MATRIX holds negative values")
    origin = f"{arf.name} and {rmf.name}"
    return SpectralResponse(found.edges_kev, found.area_cm2, channel_edges, chances, origin), notes


def _check_origins(
    areas: Extension, matrix: Extension, camera: str | None, filter_name: str, events: Origin | None
) -> list[str]:
    of_area, of_matrix = (table.text("INSTRUME").upper() for table in (areas, matrix))
    if of_area and of_matrix and of_area != of_matrix:
        raise InputError(
            f"the ARF {areas.path} does not go with the RMF {matrix.path}: it is of {of_area}, "
            f"but the RMF is of {of_matrix}"
        )
    notes, instrument = [], of_area or of_matrix
    if camera and instrument and instrument not in CAMERAS:
        raise InputError(f"{areas.path} is of {instrument}, but the events are of {camera}")
    if camera and CAMERAS.get(instrument, camera) != camera:
        notes.append(f"the ARF and RMF are of {CAMERAS[instrument]}, and stand in for {camera}'s.")
    if filter_name and (other := areas.text("FILTER")) and other.lower() != filter_name.lower():
        notes.append(f"the ARF is for the filter {other}, but the events had {filter_name}.")
    if is_of_extended_source(areas):
        notes.append(
            "the ARF is an extended source's, and holds its region's mean vignetting, which the "
            "simulator models too, so fluxes come out high. Run arfgen for a point on axis, with "
            "extendedsource=no modelee=no."
        )
    if recorded_loss(areas):
        notes.append(
            "the ARF holds the loss of a point source's light outside its extraction region, which "
            "the simulator models too, so fluxes come out high. Run arfgen with modelee=no."
        )
    if events:
        for what, table in (("ARF", areas), ("RMF", matrix)):
            if difference := origin_of(table).difference(events, of_sources=False):
                notes.append(f"the {what} is of {difference}.")
    return [warning(note) for note in notes]
