"""A spectrum's matrices and ARF, and what their headers say of them."""

import re
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from rgsbayes.errors import InputError
from rgsbayes.formats.fits.file import Extension, open_fits
from rgsbayes.formats.ogip.matrix import matrix_tables
from rgsbayes.formats.ogip.response import Response, area_table, includes_area, read_response
from rgsbayes.formats.sas import header as sas
from rgsbayes.instruments.ogip.files.labels import Labels, labels_of

#: What a task records if its ARF counts only the light that lands in a region, with the remedy.
_LOSS_RECORDS = (
    (r"modelee=yes", "arfgen modelee=yes", "Run arfgen with modelee=no"),
    (r"arfcorr|correctpsf=yes", "arfcorr", "Run specextract with correctpsf=no"),
    (r"psfflag=yes", "psfflag=yes", "Run nuproducts with psfflag=no"),
    (r"(xa|ah|xissim)arfgen", "a ray trace", ""),
)
_LOSS_COLUMNS = ("PSF_FRAC", "PSFFRAC", "CORRPSF")


class ResponseFiles(NamedTuple):
    response: Response
    #: Of each file, by its path.
    labels: dict[Path, Labels]
    #: What shows that the area holds the loss of light outside a region, and any remedy.
    loss: tuple[str, str] | None
    has_area: bool = True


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
        has_area = (
            bool(arf) or includes_area(response) or tables[0].text("HDUCLAS3").upper() == "FULL"
        )
        if needs_area and not has_area:
            raise InputError(
                f"{matrices[0]}: the matrix does not include the effective area. Give its 'arf'."
            )
        labels = {each.path: labels_of(each) for each in tables}
        return ResponseFiles(response, labels, _loss(tables[-1]), has_area)


def _loss(table: Extension) -> tuple[str, str] | None:
    history = "".join(
        str(line)
        for header in (table.primary, table.hdu.header)
        for line in header.get("HISTORY", ())
    )
    record = re.sub(r"[\s'\"]", "", sas.history(table) + history).lower()
    if re.search("extended(source)?=yes", record):  # As much light is then taken to come in.
        return None
    for pattern, sign, remedy in _LOSS_RECORDS:
        if re.search(pattern, record):
            return sign, remedy
    if table.text("RTEVFILE"):
        return "a ray trace", ""
    for name in filter(table.has, _LOSS_COLUMNS):
        if 0 < table.column(name).mean() < 0.999:
            return f"the column {name}", ""
    return None
