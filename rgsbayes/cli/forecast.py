"""The command ``forecast``."""

from typing import Annotated

import typer

from rgsbayes.cli.common import Assignments, Output, RunFile, WorkerCount, load_problem, show
from rgsbayes.errors import InputError

commands = typer.Typer()


@commands.command()
def forecast(
    run_file: RunFile,
    output: Output = None,
    assignments: Assignments = None,
    workers: WorkerCount = None,
    exposures: Annotated[
        str | None,
        typer.Option(metavar="T,T...", help="As in 50ks,200ks. By default, around the run's own."),
    ] = None,
    targets: Annotated[
        list[str] | None,
        typer.Option(
            "--target",
            metavar="NAME=ERROR",
            help="Find the exposure for this error, such as 0.05 or 10%. May be repeated.",
        ),
    ] = None,
) -> None:
    """Expected errors against exposure, without noise."""
    wanted = dict[str, str]()
    for name, error in map(_target, targets or []):
        if wanted.setdefault(name, error) != error:
            raise InputError(f"--target: {name} has two wanted errors. Give one at a time")
    problem, folder = load_problem(run_file, output, assignments, workers)

    from rgsbayes.commands.common.folder import make_writable
    from rgsbayes.commands.forecast.table import FORECAST_FILE, run_forecast
    from rgsbayes.results.report.forecast_rows import forecast_rows
    from rgsbayes.results.report.tables import notes_of, table_of
    from rgsbayes.results.summary.exposures import target_line

    make_writable(folder)
    found = run_forecast(problem, folder, exposures, wanted)
    rows, caption = forecast_rows(found)
    show(table_of(rows), caption, notes_of(found.meta["notes"]))
    show(*map(target_line, found.meta["targets"]))
    show(f"Wrote {folder / FORECAST_FILE}, with its plot beside it")


def _target(text: str) -> tuple[str, str]:
    name, _, error = (part.strip() for part in text.partition("="))
    if not name or not error:
        raise InputError(f"--target {text}: expected NAME=ERROR, as in icm.abundances.Fe=10%")
    return name, error
