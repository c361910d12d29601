"""Writing ``report.html``, its figures and its tables, from a stored result alone."""

from pathlib import Path

from rgsbayes.commands.common.folder import make_writable
from rgsbayes.commands.common.tasks import attempt_all
from rgsbayes.results.plots.charts import charts_of
from rgsbayes.results.report.exports import to_ecsv, to_latex
from rgsbayes.results.report.page import Picture, report_page
from rgsbayes.results.result import Result
from rgsbayes.results.store.files import write_new
from rgsbayes.results.store.stored import REPORT_FILE, REPORT_FOLDER


def write_report(result: Result, workers: int | None) -> tuple[Path, list[str]]:
    """The page's path, and a line for each figure that could not be drawn.

    Earlier files with other content are set aside.
    """
    folder, charts = result.folder / REPORT_FOLDER, charts_of(result)
    make_writable(folder)
    for name, content in _tables(result).items():
        write_new(folder / name, content)
    drawn = attempt_all([chart.files for chart in charts], workers)
    pictures: list[Picture] = []
    for number, (chart, (files, failure)) in enumerate(zip(charts, drawn, strict=True)):
        name = chart.name
        while any(name == earlier.name for earlier in pictures):
            name += f"-{number}"
        for suffix, content in (files or {}).items():
            write_new(folder / f"{name}.{suffix}", content)
        png = files["png"] if files else None
        pictures.append(Picture(chart.kind, chart.title, chart.caption, name, png, failure))
    path = result.folder / REPORT_FILE
    write_new(path, report_page(result.folder.resolve().name, result.summary, pictures).encode())
    return path, [f"{p.name} could not be drawn: {p.failure}" for p in pictures if p.failure]


def _tables(result: Result) -> dict[str, bytes]:
    status, summary = result.status, result.summary
    files = {
        "parameters.ecsv": to_ecsv(result.table, status),
        "parameters.tex": to_latex(summary["parameters"], status),
    }
    if len(result.derived):
        files["derived.ecsv"] = to_ecsv(result.derived, status)
        files["derived.tex"] = to_latex(summary["derived"]["quantities"], status)
    if len(result.profiles):
        files["profiles.ecsv"] = to_ecsv(result.profiles, status)
    return files
