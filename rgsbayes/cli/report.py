"""The command ``report``."""

from pathlib import Path
from typing import Annotated

import typer

from rgsbayes.cli.common import FAILED, WorkerCount, show

commands = typer.Typer()


@commands.command()
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The output folder of a run.")],
    workers: WorkerCount = None,
) -> None:
    """Write report.html again, from the stored result."""
    from rgsbayes.results.result import open_result

    result = open_result(folder)

    from rgsbayes.commands.report import write_report
    from rgsbayes.results.report.tables import notes_of

    path, failures = write_report(result, workers)
    show(notes_of(failures), f"The report is {path} (status: {result.status})")
    if failures:
        raise typer.Exit(FAILED)
