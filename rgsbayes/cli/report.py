"""The command ``report``."""

from pathlib import Path
from typing import Annotated

import typer

from rgsbayes.cli.common import FAILED, WorkerCount, show
from rgsbayes.cli.plot import LabelsFile, Width, look_options, warnings_as_notes

commands = typer.Typer()


@commands.command()
def report(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The output folder of a run, or of a fit.")
    ],
    workers: WorkerCount = None,
    width: Width = "page",
    labels: LabelsFile = None,
    over: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="A run or fit whose clusters are drawn over free-form gas."
        ),
    ] = None,
) -> None:
    """Write report.html, with figures and tables, from a stored result."""
    from rgsbayes.commands.report import result_in, write_report
    from rgsbayes.results.plots.look import Look
    from rgsbayes.results.report.tables import notes_of

    look = Look(**look_options(width, labels))
    result = result_in(folder.expanduser())
    other = result_in(over.expanduser()) if over else None
    with warnings_as_notes() as notes:
        path, failures = write_report(result, workers, look, other)
    show(
        notes_of([*notes, *failures]),
        f"The report of {result.path.name} is {path} (status: {result.status})",
    )
    if failures:
        raise typer.Exit(FAILED)
