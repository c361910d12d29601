"""Response matrices from rgsrmfgen and rgscombine (RSPMAT)."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rgsbayes.constants import HC_KEV_AA
from rgsbayes.formats.fits.file import Extension, open_fits
from rgsbayes.formats.ogip.matrix import adjacent_edges, expanded, matrix_tables
from rgsbayes.instruments.rgs.files import sas_header


@dataclass(frozen=True)
class ResponseMatrix:
    """Effective area from true wavelengths (rows) to channels, both ascending in wavelength."""

    path: Path
    camera: int | None  #: None if unknown, or both combined
    order: int
    row_edges_aa: NDArray[np.float64]
    edges_aa: NDArray[np.float64]
    area_cm2: NDArray[np.float32]  #: indexed [row, channel]
    background_corrected: bool  #: BKG_CORR: source light in the background region is taken off


def read_matrix(path: Path) -> ResponseMatrix:
    """Read an OGIP matrix (CAL/GEN/92-002) that includes the effective area."""
    path = Path(path)
    with open_fits(path) as file:
        matrix, bounds = matrix_tables(file)
        camera, order = sas_header.camera_of(matrix), sas_header.order_of(matrix)
        row_edges_aa, rows = _wavelength_edges(matrix, "ENERG_LO", "ENERG_HI")
        edges_aa, channels = _wavelength_edges(bounds, "E_MIN", "E_MAX")
        area_cm2 = expanded(matrix, bounds, rows, channels)
        if area_cm2.sum(axis=1).max() < 1.01 and matrix.text("HDUCLAS3").upper() != "FULL":
            raise matrix.error(
                "the matrix does not include the effective area; run rgsrmfgen with witharffile=no"
            )
        return ResponseMatrix(
            path, camera, order, row_edges_aa, edges_aa, area_cm2, matrix.flag("BKG_CORR")
        )


def _wavelength_edges(table: Extension, low: str, high: str) -> tuple[NDArray, NDArray[np.intp]]:
    """Ascending edges in Å of adjacent energy bins, and the table's rows in that order."""
    energies_kev = np.stack([table.column(low, "keV"), table.column(high, "keV")])
    if energies_kev.size == 0 or not np.all(np.isfinite(energies_kev) & (energies_kev > 0)):
        raise table.error(f"the columns {low} and {high} must hold positive energies")
    return adjacent_edges(table, HC_KEV_AA / energies_kev, f"{low} and {high}")
