"""Writing ``report.html``, its figures and its tables, from a stored result or fit alone."""

from pathlib import Path

from rgsbayes.commands.common.folder import make_writable
from rgsbayes.commands.common.tasks import attempt_all
from rgsbayes.errors import InputError
from rgsbayes.results.plots.chart import distinct_names
from rgsbayes.results.plots.charts import charts_of, names_of
from rgsbayes.results.plots.look import Look
from rgsbayes.results.report.exports import (
    DERIVED_COLUMNS,
    FIT_COLUMNS,
    PARAMETER_COLUMNS,
    table_from,
    to_ecsv,
    to_latex,
)
from rgsbayes.results.report.gas_files import gas_files
from rgsbayes.results.report.page import Picture, report_page
from rgsbayes.results.store.files import write_figure, write_new
from rgsbayes.results.store.free_form import gases_of
from rgsbayes.results.store.stored import (
    POSTERIOR_FILE,
    REPORT_FILE,
    REPORT_FOLDER,
    SNAPSHOT_FILE,
    StoredResult,
    read_result,
)
from rgsbayes.results.store.stored_fit import FIT_FILE, read_fit
from rgsbayes.results.summary.overlay import parametric_of
from rgsbayes.results.summary.symbols import warn_of_unused

_PLAIN = Look()


def result_in(folder: Path) -> StoredResult:
    """A folder's posterior, or else its fit."""
    has_draws = any((folder / name).exists() for name in (POSTERIOR_FILE, SNAPSHOT_FILE))
    return (
        read_fit(folder) if (folder / FIT_FILE).exists() and not has_draws else read_result(folder)
    )


def write_report(
    result: StoredResult, workers: int | None, look: Look = _PLAIN, over: StoredResult | None = None
) -> tuple[Path, list[str]]:
    """The page's path, and a line for each figure that could not be drawn.

    The clusters of ``over`` are drawn over free-form gas. Earlier files with other content are set
    aside.
    """
    if over and not gases_of(result):
        raise InputError(f"{result.path} has no free-form gas to draw {over.folder} over")
    if look.labels:
        warn_of_unused(look.labels, names_of(result))
    folder, charts = (
        result.folder / REPORT_FOLDER,
        charts_of(result, look, parametric_of(over) if over else None),
    )
    make_writable(folder)
    for name, content in _tables(result, look).items():
        write_new(folder / name, content)
    drawn = attempt_all([chart.files for chart in charts], workers) if charts else []
    pictures: list[Picture] = []
    for chart, name, (files, failure) in zip(charts, distinct_names(charts), drawn, strict=True):
        write_figure(folder, name, files or {})
        png, texts = files["png"] if files else None, (chart.kind, chart.title, chart.caption)
        pictures.append(Picture(*texts, name, chart.width_inches, png, failure))
    page = report_page(result.folder.resolve().name, result.summary, pictures, look.labels)
    write_new(path := result.folder / REPORT_FILE, page.encode())
    return path, [f"{p.name} could not be drawn: {p.failure}" for p in pictures if p.failure]


def _tables(result: StoredResult, look: Look) -> dict[str, bytes]:
    status, rows = result.status, result.summary["parameters"]
    columns = PARAMETER_COLUMNS if "sampler" in result.summary else FIT_COLUMNS
    files = {
        "parameters.ecsv": to_ecsv(table_from(rows, columns), status),
        "parameters.tex": to_latex(rows, status, look.labels),
    }
    if rows := result.summary.get("derived", {}).get("quantities"):
        files["derived.ecsv"] = to_ecsv(table_from(rows, DERIVED_COLUMNS), status)
        files["derived.tex"] = to_latex(rows, status, look.labels, derived=True)
    if len(result.profiles):
        files["profiles.ecsv"] = to_ecsv(result.profiles, status)
    for gas in gases_of(result):
        files |= gas_files(gas, status)
    return files
