"""A spectrum's matrices and ARF, and what their headers say of them."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from rgsbayes.errors import InputError
from rgsbayes.formats.fits.file import open_fits
from rgsbayes.formats.ogip.matrix import matrix_tables
from rgsbayes.formats.ogip.response import Response, area_table, read_response
from rgsbayes.formats.sas.arf_history import recorded_loss
from rgsbayes.instruments.ogip.files.labels import Labels, labels_of


class ResponseFiles(NamedTuple):
    response: Response
    #: Of each file, by its path.
    labels: dict[Path, Labels]
    #: What shows that the area holds the loss of light outside a region, and any remedy.
    loss: tuple[str, str] | None


def read_files(
    matrices: Sequence[Path],
    arf: Path | None,
    within_kev: tuple[float, float],
    needs_area: bool = True,
) -> ResponseFiles:
    if len({path.resolve() for path in matrices}) < len(matrices):
        raise InputError(f"{matrices[0]}: a matrix is listed twice, and would count twice")
    with ExitStack() as stack:
        files = [stack.enter_context(open_fits(path)) for path in matrices]
        area = stack.enter_context(open_fits(arf)) if arf else None
        tables = [matrix_tables(file)[0][0] for file in files] + (
            [area_table(area)] if area else []
        )
        response = read_response(files, area, within_kev)
        if needs_area and not response.has_area:
            raise InputError(
                f"{matrices[0]}: the matrix does not include the effective area. Give its 'arf'."
            )
        labels = {each.path: labels_of(each) for each in tables}
        return ResponseFiles(response, labels, recorded_loss(tables[-1]))
