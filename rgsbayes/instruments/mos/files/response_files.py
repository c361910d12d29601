"""An imager's ARF and RMF (OGIP CAL/GEN/92-002)."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rgsbayes import limits
from rgsbayes.errors import InputError
from rgsbayes.formats.fits.file import Extension, open_fits
from rgsbayes.formats.ogip.matrix import adjacent_edges, expanded, matrix_tables
from rgsbayes.formats.sas import header as sas
from rgsbayes.formats.sas.origin import Origin, origin_of
from rgsbayes.instruments.mos.files.event_list import CAMERAS
from rgsbayes.instruments.mos.tables.response import SpectralResponse
from rgsbayes.notes import warning

#: Two grids are the same if their edges agree to this fraction of a row.
_SAME_GRID = 0.05


def read_response(
    arf: Path,
    rmf: Path,
    camera: str | None = None,
    filter_name: str = "",
    events: Origin | None = None,
) -> tuple[SpectralResponse, list[str]]:
    """The pair, and notes on how well it suits the events' camera and filter, if they are known."""
    with open_fits(arf) as area_file, open_fits(rmf) as matrix_file:
        areas = area_file.table("SPECRESP", what="an ARF", max_rows=limits.MAX_CHANNELS)
        matrix, bounds = matrix_tables(matrix_file)
        notes = _check_origins(areas, matrix, camera, filter_name, events)
        area_edges, area_rows = _energy_edges(areas, "ENERG_LO", "ENERG_HI")
        true_edges, rows = _energy_edges(matrix, "ENERG_LO", "ENERG_HI")
        if area_edges.shape != true_edges.shape or np.any(
            np.abs(area_edges - true_edges) > _SAME_GRID * np.gradient(true_edges)
        ):
            raise InputError(
                f"the ARF {arf} does not go with the RMF {rmf}: it has {_describe(area_edges)}, "
                f"but the RMF has {_describe(true_edges)}. Run arfgen with withrmfset=yes."
            )
        area_cm2 = areas.column("SPECRESP", "cm2")[area_rows]
        if not (np.all(np.isfinite(area_cm2) & (area_cm2 >= 0)) and area_cm2.any()):
            raise areas.error("the column SPECRESP must be finite, not negative, and not all zero")
        channel_edges, channels = _energy_edges(bounds, "E_MIN", "E_MAX")
        chances = expanded(matrix, bounds, rows, channels)
        if chances.min() < 0:
            raise matrix.error("the column MATRIX holds negative values")
        if (largest := chances.sum(axis=1).max()) > 1.01:
            raise matrix.error(
                f"a row sums to {largest:.3g}, so the matrix includes an effective area already, "
                f"which the ARF {arf} would apply twice. Give the RMF from rmfgen."
            )
    origin = f"{arf.name} and {rmf.name}"
    return SpectralResponse(true_edges, area_cm2, channel_edges, chances, origin), notes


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
    commands = sas.history(areas)
    if "modelee=yes" in commands and "extendedsource=no" in commands:
        notes.append(
            "the ARF holds the loss of a point source's light outside its extraction region, which "
            "the simulator models too, so fluxes come out high. Run arfgen with modelee=no."
        )
    if events:
        for what, table in (("ARF", areas), ("RMF", matrix)):
            if difference := origin_of(table).difference(events, of_sources=False):
                notes.append(f"the {what} is of {difference}.")
    return [warning(note) for note in notes]


def _energy_edges(table: Extension, low: str, high: str) -> tuple[NDArray, NDArray[np.intp]]:
    energies_kev = np.stack([table.column(low, "keV"), table.column(high, "keV")])
    if energies_kev.shape[1] < 2 or not np.isfinite(energies_kev).all():
        raise table.error(f"the columns {low} and {high} must hold two or more finite energies")
    return adjacent_edges(table, energies_kev, f"{low} and {high}")


def _describe(edges_kev: NDArray) -> str:
    return f"{len(edges_kev) - 1} energies over {edges_kev[0]:.4g}-{edges_kev[-1]:.4g} keV"
