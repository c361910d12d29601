"""Commands that fit nothing: ``check``, ``simulate`` and ``predict``."""

from typing import Annotated

import typer

from rgsbayes.cli.common import Assignments, Output, RunFile, WorkerCount, load_problem, show
from rgsbayes.notes import is_warning

commands = typer.Typer()


@commands.command()
def check(
    run_file: RunFile,
    output: Output = None,
    assignments: Assignments = None,
    workers: WorkerCount = None,
    plot: Annotated[
        bool,
        typer.Option("--plot", help="Draw RGS events under the selection, in the output folder."),
    ] = False,
) -> None:
    """Validate a run; list its parameters and data."""
    problem, folder = load_problem(run_file, output, assignments, workers)

    from rgsbayes.commands.check import data_rows, gas_lines, write_selection_plots
    from rgsbayes.inference.priors import ordinary
    from rgsbayes.results.report.tables import notes_of, table_of
    from rgsbayes.results.store.provenance import calibration_lines

    free = [
        {"free parameter": each.name, "prior": each.prior, "unit": each.unit}
        for each in ordinary(problem.run.parameters.free)
    ]
    show(
        *([table_of(free)] if free else []),
        *gas_lines(problem) or ["No parameter is free."] * (not free),
        table_of(data_rows(problem)),
        f"Statistic: {problem.statistic}",
        *calibration_lines(problem.calibration),
        notes_of(problem.notes),
        f"{run_file} is valid.{' But see the warnings.' * any(map(is_warning, problem.notes))}",
    )
    if plot:
        written = [f"Wrote {path}" for path in write_selection_plots(problem, folder)]
        show(*written or ["No data set holds RGS events, so there is nothing to draw."])


@commands.command()
def simulate(
    run_file: RunFile,
    output: Output = None,
    assignments: Assignments = None,
    workers: WorkerCount = None,
) -> None:
    """Write simulated event lists in SAS layout."""
    problem, folder = load_problem(run_file, output, assignments, workers)

    from rgsbayes.commands.common.folder import claimed
    from rgsbayes.commands.simulate import write_simulation
    from rgsbayes.results.report.tables import notes_of

    with claimed(folder):
        paths = write_simulation(problem, folder)
    show(notes_of(problem.notes), *(f"Wrote {path}" for path in paths))


@commands.command()
def predict(
    run_file: RunFile,
    output: Output = None,
    assignments: Assignments = None,
    workers: WorkerCount = None,
) -> None:
    """Write the data expected at the given values."""
    problem, folder = load_problem(run_file, output, assignments, workers)

    from rgsbayes.commands.common.folder import claimed
    from rgsbayes.commands.predict import write_prediction
    from rgsbayes.results.report.tables import notes_of

    with claimed(folder):
        path = write_prediction(problem, folder)
    show(notes_of(problem.notes), f"Wrote {path}")
