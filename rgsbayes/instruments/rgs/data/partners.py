"""The files that go with a spectrum or an event list, and whether they do."""

from pathlib import Path

import numpy as np

from rgsbayes.errors import InputError
from rgsbayes.formats.sas.origin import Origin
from rgsbayes.instruments.rgs.files.matrix import ResponseMatrix
from rgsbayes.instruments.rgs.files.source_list import SourceList
from rgsbayes.notes import warning
from rgsbayes.source.model import SourceModel

#: The width of a matrix's rows in m λ: SAS's default is 0.009 Å, and a line is 0.06 Å wide.
_COARSE_AA, _TOO_COARSE_AA = 0.025, 0.06
#: How far the source's region may lie from where DELTA_XDSP puts it, with either sign.
_OFF_CENTRE_ARCMIN = 0.1
_NOTABLE_ARCMIN = 0.03


def foreign(what: str, path: Path, own: Origin, data: Origin, of_sources: bool = True) -> list[str]:
    difference = own.difference(data, of_sources)
    return [warning(f"the {what} {path.name} is of {difference}.")] if difference else []


def matrix_notes(name: str, matrix: ResponseMatrix, data: Origin, source: SourceModel) -> list[str]:
    """Refuse a matrix that cannot serve this model."""
    notes = [*matrix.notes, *foreign("response", matrix.path, matrix.origin, data)]
    if matrix.is_broadened:
        if extended := [each.name for each in source.components if not each.is_point]:
            raise InputError(
                f"data.{name}: {matrix.path} is already broadened for an extended source (ANG_DIST "
                f"= T), and the shape of {extended[0]} would broaden it again. Make a point "
                "source's matrix, with rgsrmfgen withangdist=no withmirrorpsf=yes."
            )
        notes.append(f"{matrix.path.name} is broadened (ANG_DIST), and so gives every shape.")
    edges_aa = matrix.order * matrix.row_edges_aa
    widths = np.diff(edges_aa)[(edges_aa[1:] > 7) & (edges_aa[:-1] < 28)]
    width_aa = float(np.median(widths)) if widths.size else 0.0
    coarse = f"its rows are {width_aa:.2g} Å apart, where a line is 0.06 Å wide"
    if width_aa > _TOO_COARSE_AA:
        raise InputError(
            f"{matrix.path}: {coarse}. Run rgsrmfgen with rows=4000 (rgsproc: rmfbins)"
        )
    if width_aa > _COARSE_AA:
        notes.append(warning(f"{matrix.path.name}: {coarse}. Run rgsrmfgen with rows=4000."))
    return notes


def place_in(
    sources: SourceList, alpha_rad: float, sign: int, data: Origin
) -> tuple[float, list[str]]:
    """The source's offset across the dispersion in arcmin, and notes."""
    notes = foreign("source list", sources.path, sources.origin, data)
    listed, drawn = sources.phi_arcmin, sources.region_centre_arcmin(alpha_rad)
    if drawn is None:
        if abs(listed) > _NOTABLE_ARCMIN:
            notes.append(
                warning(
                    f"{sources.path.name} has no region of the source, so DELTA_XDSP, "
                    f"{listed:.2f}′, places it, with a sign that is not verified. Run rgsregions."
                )
            )
        return sign * listed, notes
    if abs(abs(drawn) - abs(listed)) > _OFF_CENTRE_ARCMIN:
        notes.append(
            warning(
                f"{sources.path.name}: the source is placed in the middle of its region, at "
                f"{drawn:.2f}′, although DELTA_XDSP is {listed:.2f}′."
            )
        )
    return drawn, notes
