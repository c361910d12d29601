"""A forecast as it is read: a row a parameter, and a column an exposure."""

from astropy.table import Table

from rgsbayes.results.summary.estimate import error_text
from rgsbayes.results.summary.exposures import in_ks


def forecast_rows(table: Table) -> tuple[list[dict[str, str]], str]:
    """The rows, and what their cells mean."""
    rows: dict[str, dict[str, str]] = {}
    for each in table:
        name = str(each["parameter"])
        first = {"parameter": name, "value": f"{each['value']:.4g}", "unit": str(each["unit"])}
        cell = f"{error_text(each['sd'])} ({error_text(each['sd_total'])})"
        cell += " *" * bool(each["doubt"])
        rows.setdefault(name, first)[in_ks(each["exposure"])] = cell
    caption = "Statistical errors (1 σ) of data without noise, with the total ones in brackets."
    return list(rows.values()), caption + " * The approximation is poor." * any(table["doubt"])
