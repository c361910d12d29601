"""Response matrices from rgsrmfgen and rgscombine (RSPMAT)."""

from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rgsbayes.constants import HC_KEV_AA
from rgsbayes.errors import InputError
from rgsbayes.formats.fits.file import Extension, open_fits
from rgsbayes.formats.ogip.dense import read_dense
from rgsbayes.formats.ogip.matrix import matrix_tables
from rgsbayes.formats.sas.header import history
from rgsbayes.formats.sas.origin import Origin, origin_of
from rgsbayes.instruments.rgs.files import sas_header
from rgsbayes.notes import about, warning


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
    with open_fits(path) as file, open_fits(arf) if arf else nullcontext() as area:
        matrix = matrix_tables(file)[0][0]
        camera, order = sas_header.camera_of(matrix), sas_header.order_of(matrix, order)
        found = read_dense(file, area)
        response = found.response
        if not response.has_area:
            raise matrix.error(
                "the matrix does not include the effective area; give a spectrum's 'arf' too, or "
                "run rgsrmfgen with witharffile=no"
            )
        if min(response.edges_kev[0], found.channel_edges_kev[0]) <= 0:
            raise matrix.error("the columns ENERG_LO and E_MIN must hold positive energies")
        # The rows say how well a line is sampled, so an ARF must not seem to refine them.
        if len(response.edges_kev) > sum(len(each.edges_kev) for each in response.blocks):
            raise InputError(f"the ARF {arf} does not go with {path}: their energies differ")
        row_edges_aa, edges_aa = (
            HC_KEV_AA / each[::-1] for each in (response.edges_kev, found.channel_edges_kev)
        )
        area_cm2 = found.chances[::-1, ::-1] * response.area_cm2[::-1, None].astype(np.float32)
        is_broadened = matrix.flag("ANG_DIST") or "withangdist=yes" in history(matrix)
        return ResponseMatrix(
            *(path, camera, order, row_edges_aa, edges_aa, area_cm2, matrix.flag("BKG_CORR")),
            is_broadened=is_broadened,
            origin=origin_of(matrix),
            numbered_by_energy=found.numbered_by_energy,
            notes=tuple(about(path.name, _doubts(matrix, is_broadened))),
        )


def _doubts(matrix: Extension, is_broadened: bool) -> Iterator[str]:
    if matrix.keyword("MIRRORPS") is not None and not (matrix.flag("MIRRORPS") or is_broadened):
        yield warning(
            "it was made without the mirror's blur (MIRRORPS = F), so the model's lines are too "
            "narrow. Run rgsrmfgen with withmirrorpsf=yes."
        )
