"""What arfgen, or another mission's task, records of the source and the region of an ARF."""

import re

from rgsbayes.formats.fits.file import Extension
from rgsbayes.formats.sas import header as sas

#: What a task records if its ARF counts only the light that lands in a region, with the remedy.
_LOSS_RECORDS = (
    (r"modelee=yes", "arfgen modelee=yes", "Run arfgen with modelee=no"),
    (r"arfcorr|correctpsf=yes", "arfcorr", "Run specextract with correctpsf=no"),
    (r"psfflag=yes", "psfflag=yes", "Run nuproducts with psfflag=no"),
    (r"(xa|ah|xissim)arfgen", "a ray trace", ""),
)
_LOSS_COLUMNS = ("PSF_FRAC", "PSFFRAC", "CORRPSF")


def is_of_extended_source(table: Extension) -> bool:
    return bool(re.search("extended(source)?=yes", _record(table)))


def recorded_loss(table: Extension) -> tuple[str, str] | None:
    """What shows that the area holds the loss of light outside a region, and any remedy."""
    if is_of_extended_source(table):  # As much light is then taken to come in.
        return None
    record = _record(table)
    for pattern, sign, remedy in _LOSS_RECORDS:
        if re.search(pattern, record):
            return sign, remedy
    if table.text("RTEVFILE"):
        return "a ray trace", ""
    for name in filter(table.has, _LOSS_COLUMNS):
        if 0 < table.column(name).mean() < 0.999:
            return f"the column {name}", ""
    return None


def _record(table: Extension) -> str:
    """The commands and the history, in lower case and without spaces or quotes."""
    history = "".join(
        str(line)
        for header in (table.primary, table.hdu.header)
        for line in header.get("HISTORY", ())
    )
    return re.sub(r"[\s'\"]", "", sas.history(table) + history).lower()
