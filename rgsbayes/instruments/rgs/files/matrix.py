"""Response matrices from rgsrmfgen and rgscombine (RSPMAT)."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rgsbayes import limits
from rgsbayes.constants import HC_KEV_AA
from rgsbayes.errors import InputError
from rgsbayes.formats.fits.file import Extension, open_fits
from rgsbayes.formats.ogip.matrix import adjacent_edges, expanded, matrix_blocks
from rgsbayes.formats.sas.header import history
from rgsbayes.formats.sas.origin import Origin, origin_of
from rgsbayes.instruments.rgs.files import sas_header
from rgsbayes.notes import about, warning
from rgsbayes.numerics.bins import bin_of

_SAME_EDGE_AA = 1e-4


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
    #: ANG_DIST: it holds the shape of an extended source.
    is_broadened: bool = False
    origin: Origin = field(default_factory=Origin)
    #: Whether the channels' numbers rise with energy, as SAS's do not.
    numbered_by_energy: bool = False
    notes: tuple[str, ...] = ()

    @property
    def edges_by_number_aa(self) -> NDArray[np.float64]:
        return self.edges_aa[::-1] if self.numbered_by_energy else self.edges_aa


def read_matrix(path: Path, order: int | None = None, arf: Path | None = None) -> ResponseMatrix:
    """Read an OGIP matrix (CAL/GEN/92-002), which holds the effective area unless an ARF does.

    ``order`` serves if the file states none.
    """
    path = Path(path)
    with open_fits(path) as file:
        blocks, bounds = matrix_blocks(file)
        matrix = blocks[0]
        camera, order = sas_header.camera_of(matrix), sas_header.order_of(matrix, order)
        edges_aa, channels = _wavelength_edges(bounds, "E_MIN", "E_MAX")
        row_edges_aa, area_cm2 = _summed(blocks, bounds, channels)
        has_area = area_cm2.sum(axis=1).max() > 1.01 or matrix.text("HDUCLAS3").upper() == "FULL"
        if has_area and arf:
            raise matrix.error(f"it includes the effective area, which {arf} would apply twice")
        if arf:
            area_cm2 *= _area_of(arf, row_edges_aa, path)[:, None]
        elif not has_area:
            raise matrix.error(
                "the matrix does not include the effective area; give a spectrum's 'arf' too, or "
                "run rgsrmfgen with witharffile=no"
            )
        numbers = bounds.column("CHANNEL")[channels]
        is_broadened = matrix.flag("ANG_DIST") or "withangdist=yes" in history(matrix)
        return ResponseMatrix(
            *(path, camera, order, row_edges_aa, edges_aa, area_cm2, matrix.flag("BKG_CORR")),
            is_broadened=is_broadened,
            origin=origin_of(matrix),
            numbered_by_energy=bool(numbers[0] > numbers[-1]),
            notes=tuple(about(path.name, _doubts(matrix, is_broadened))),
        )


def _doubts(matrix: Extension, is_broadened: bool) -> Iterator[str]:
    if matrix.keyword("MIRRORPS") is not None and not (matrix.flag("MIRRORPS") or is_broadened):
        yield warning(
            "it was made without the mirror's blur (MIRRORPS = F), so the model's lines are too "
            "narrow. Run rgsrmfgen with withmirrorpsf=yes."
        )


def _summed(
    blocks: list[Extension], bounds: Extension, channels: NDArray
) -> tuple[NDArray, NDArray[np.float32]]:
    """On the finest rows that any block has. A coarser block's row serves all those inside it."""
    grids = [_wavelength_edges(block, "ENERG_LO", "ENERG_HI") for block in blocks]
    if len(blocks) == 1:
        return grids[0][0], expanded(blocks[0], bounds, grids[0][1], channels)
    cuts = np.unique(np.concatenate([edges for edges, _ in grids]))
    edges_aa = cuts[np.append(True, np.diff(cuts) > _SAME_EDGE_AA)]
    centres, total = (
        (edges_aa[1:] + edges_aa[:-1]) / 2,
        np.zeros((len(edges_aa) - 1, len(channels)), np.float32),
    )
    for block, (edges, rows) in zip(blocks, grids, strict=True):
        row = bin_of(edges[:-1], edges[1:], centres)
        total[row >= 0] += expanded(block, bounds, rows, channels)[row[row >= 0]]
    return edges_aa, total


def _area_of(arf: Path, row_edges_aa: NDArray, matrix: Path) -> NDArray[np.float32]:
    with open_fits(arf) as file:
        table = file.table("SPECRESP", what="an ARF", max_rows=limits.MAX_CHANNELS)
        edges_aa, rows = _wavelength_edges(table, "ENERG_LO", "ENERG_HI")
        if edges_aa.shape != row_edges_aa.shape or not np.allclose(edges_aa, row_edges_aa, 1e-5):
            raise InputError(f"the ARF {arf} does not go with {matrix}: their energies differ")
        area_cm2 = table.column("SPECRESP", "cm2", np.float32)[rows]
        if not (np.all(np.isfinite(area_cm2) & (area_cm2 >= 0)) and area_cm2.any()):
            raise table.error("the column SPECRESP must be finite, not negative, and not all zero")
        return area_cm2


def _wavelength_edges(table: Extension, low: str, high: str) -> tuple[NDArray, NDArray[np.intp]]:
    """Ascending edges in Å of adjacent energy bins, and the table's rows in that order."""
    energies_kev = np.stack([table.column(low, "keV"), table.column(high, "keV")])
    if energies_kev.size == 0 or not np.all(np.isfinite(energies_kev) & (energies_kev > 0)):
        raise table.error(f"the columns {low} and {high} must hold positive energies")
    return adjacent_edges(table, HC_KEV_AA / energies_kev, f"{low} and {high}")
