"""``export``: OGIP files for other fitting programs."""

from pathlib import Path
from typing import Annotated

import typer

from rgsbayes.cli.common import Assignments, WorkerCount, load_problem, show

commands = typer.Typer()


@commands.command()
def export(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="RUN.yaml|DIR",
            help="A run file, at its values; or the folder of 'run' or 'fit', at its best fit.",
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="Where to make the folder 'ogip'."),
    ] = None,
    assignments: Assignments = None,
    workers: WorkerCount = None,
    datasets: Annotated[
        list[str] | None,
        typer.Option("--dataset", metavar="NAME", help="Only this data set. May be repeated."),
    ] = None,
    strips: Annotated[
        list[int] | None,
        typer.Option("--strip", metavar="N", help="Only this strip, from 1. May be repeated."),
    ] = None,
    components: Annotated[
        list[str] | None,
        typer.Option("--component", metavar="NAME", help="Only this component. May be repeated."),
    ] = None,
) -> None:
    """Write OGIP spectra and responses for XSPEC or Sherpa."""
    from rgsbayes.commands.common.folder import claimed
    from rgsbayes.commands.export import best_values, write_ogip
    from rgsbayes.commands.predict import given_values
    from rgsbayes.commands.report import result_in
    from rgsbayes.commands.run.resume import CONFIGURATION_FILE
    from rgsbayes.results.report.tables import notes_of
    from rgsbayes.results.store.files import staging
    from rgsbayes.results.store.stored import EXPORT_FOLDER
    from rgsbayes.results.store.stored_fit import FIT_FILE

    run, result = source, result_in(source) if source.is_dir() else None
    if result:
        is_fit, output = result.path.name == FIT_FILE, output or source
        run = (
            result.summary["provenance"]["configuration"] if is_fit else source / CONFIGURATION_FILE
        )
    problem, folder = load_problem(run, output, assignments, workers)
    values = best_values(problem, result) if result else given_values(problem)
    if result and not result.converged:
        problem.notes.append(f"The result's status is '{result.status}'.")

    with claimed(folder), staging(folder) as scratch:
        (written := scratch / EXPORT_FOLDER).mkdir()
        paths = write_ogip(problem, values, written, datasets or (), strips or (), components or ())
    show(notes_of(problem.notes), *(f"Wrote {folder / written.name / each.name}" for each in paths))
