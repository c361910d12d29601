"""Commands that make and compare posteriors: ``run`` and ``compare``."""

from pathlib import Path
from typing import Annotated

import typer

from rgsbayes.cli.common import (
    UNRELIABLE,
    Assignments,
    Output,
    RunFile,
    WorkerCount,
    exit_if_interrupted,
    load_problem,
    show,
)

commands = typer.Typer()


@commands.command()
def run(
    run_file: RunFile,
    output: Output = None,
    assignments: Assignments = None,
    workers: WorkerCount = None,
    force: Annotated[
        bool, typer.Option("--force", help="Set earlier output aside, and start again.")
    ] = False,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")] = False,
    no_report: Annotated[
        bool, typer.Option("--no-report", help="Leave report.html to `rgsbayes report`.")
    ] = False,
) -> None:
    """Sample the posterior, or continue to."""
    problem, folder = load_problem(run_file, output, assignments, workers)

    from rgsbayes.commands.run.posterior import run_posterior
    from rgsbayes.results.report.tables import results_of

    try:
        with exit_if_interrupted():
            result = run_posterior(problem, folder, workers, not quiet, force, not no_report)
    except OSError as error:
        error.add_note(f"The same command continues from the last checkpoint in {folder}.")
        raise
    show(results_of(result.summary), f"Results are in {folder}")
    if not result.converged:
        raise typer.Exit(UNRELIABLE)


@commands.command()
def compare(
    folders: Annotated[
        list[Path], typer.Argument(metavar="DIR...", help="Output folders of runs.")
    ],
) -> None:
    """Tabulate evidence and Bayes factors."""
    from rgsbayes.results.compare import compare
    from rgsbayes.results.report.tables import notes_of, table_of
    from rgsbayes.results.result import open_result

    ranked = compare([open_result(folder) for folder in folders])
    rows = [
        {
            "run": row.result.folder,
            "parameters": len(row.result.parameter_names),
            "ln Z": f"{row.log_evidence:.2f} ± {row.log_evidence_error:.2f}",
            "ln Bayes factor": f"{row.log_bayes_factor:.2f} ± {row.log_bayes_factor_error:.2f}",
            "status": row.result.status,
        }
        for row in ranked
    ]
    show(table_of(rows), "Bayes factors are against the first run, which the data prefer.")
    show(notes_of(dict.fromkeys(caveat for row in ranked for caveat in row.caveats)))
    if not all(row.result.converged for row in ranked):
        raise typer.Exit(UNRELIABLE)
