"""Commands for best fits and their errors: ``fit``, ``scan``, ``lines`` and replicates."""

from collections.abc import Mapping
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rgsbayes.cli.common import (
    UNRELIABLE,
    Assignments,
    Output,
    RunFile,
    WorkerCount,
    exit_if_interrupted,
    load_problem,
    parse_range,
    show,
)

if TYPE_CHECKING:
    from rgsbayes.commands.replicates.runner import Replicator

commands = typer.Typer()

FitMethod = StrEnum("FitMethod", ["auto", "simplex", "annealing", "grid"])
BootstrapMethod = StrEnum("BootstrapMethod", ["simulate", "resample"])
Seed = Annotated[
    int | None, typer.Option("--seed", min=0, metavar="N", help="By default, sampler.seed.")
]
Replicates = Annotated[int, typer.Option("--replicates", min=2, metavar="N", help="How many.")]
ShareText = Annotated[
    str, typer.Option("--share", metavar="I/N", help="Make only every Nth replicate, from the Ith.")
]
Force = Annotated[bool, typer.Option("--force", help="Set earlier replicates aside.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]


@commands.command()
def fit(
    run_file: RunFile,
    output: Output = None,
    assignments: Assignments = None,
    workers: WorkerCount = None,
    method: Annotated[FitMethod, typer.Option(help="The optimiser.")] = FitMethod.auto,
    seed: Seed = None,
    quiet: Quiet = False,
) -> None:
    """Find the best fit, with approximate errors and a plot."""
    problem, folder = load_problem(run_file, output, assignments, workers)

    from rgsbayes.commands.common.folder import make_writable
    from rgsbayes.commands.fit import run_fit
    from rgsbayes.results.report.tables import fit_of
    from rgsbayes.results.store.stored_fit import FIT_FILE

    make_writable(folder)
    found = run_fit(problem, folder, method.value, problem.seed(seed), not quiet)
    show(fit_of(found), f"Wrote {folder / FIT_FILE}, with the fit's plots beside it")
    if found["status"] != "converged":
        raise typer.Exit(UNRELIABLE)


@commands.command()
def scan(
    run_file: RunFile,
    names: Annotated[list[str], typer.Argument(metavar="NAME [NAME]", help="Free parameters.")],
    output: Output = None,
    assignments: Assignments = None,
    workers: WorkerCount = None,
    ranges: Annotated[
        list[str] | None,
        typer.Option("--range", metavar="LO:HI", help="One for each parameter, in its unit."),
    ] = None,
    points: Annotated[int | None, typer.Option(metavar="N", help="Points on each axis.")] = None,
    seed: Seed = None,
) -> None:
    """Profile one or two parameters."""
    ends = [parse_range("--range", text) for text in ranges or []]
    problem, folder = load_problem(run_file, output, assignments, workers)

    from rgsbayes.commands.common.folder import make_writable
    from rgsbayes.commands.scan import run_scan

    make_writable(folder)
    found = run_scan(problem, folder, names, ends, points, problem.seed(seed)).meta
    levels = "The intervals end at Δχ² = 1 and 4."
    _finish(found, [levels], folder / "scan.ecsv", found["converged"])


@commands.command()
def lines(
    run_file: RunFile,
    output: Output = None,
    assignments: Assignments = None,
    workers: WorkerCount = None,
    width: Annotated[
        float | None, typer.Option(metavar="KM/S", help="A line's σ. By default, the source's.")
    ] = None,
    redshift: Annotated[
        float | None, typer.Option(metavar="Z", help="For naming ions. By default, the source's.")
    ] = None,
    simulations: Annotated[int, typer.Option(metavar="N", help="Of the whole search.")] = 1000,
    seed: Seed = None,
) -> None:
    """Search the best fit's residuals for lines."""
    problem, folder = load_problem(run_file, output, assignments, workers)

    from rgsbayes.commands.common.folder import make_writable
    from rgsbayes.commands.lines import LINES_FILE, run_lines
    from rgsbayes.results.report.tables import notes_of, table_of

    make_writable(folder)
    found = run_lines(problem, folder, problem.seed(seed), simulations, width, redshift)
    rows = [
        {
            "Å": f"{row['wavelength']:.4f}",
            "photons cm⁻² s⁻¹": f"{row['flux']:.2e} ± {row['flux_error']:.1e}",
            "σ after trials": f"{row['significance']:.1f}",
            "candidates": str(row["candidates"]),
        }
        for row in found
    ]
    listed = table_of(rows) if rows else "No line reaches 3 σ, even in one trial."
    show(listed, notes_of(found.meta["notes"]), f"Wrote {folder / LINES_FILE}")


@commands.command()
def bootstrap(
    run_file: RunFile,
    output: Output = None,
    assignments: Assignments = None,
    workers: WorkerCount = None,
    replicates: Replicates = 200,
    method: Annotated[
        BootstrapMethod, typer.Option(help="Simulate from the best fit, or resample the events.")
    ] = BootstrapMethod.simulate,
    seed: Seed = None,
    share: ShareText = "1/1",
    force: Force = False,
    quiet: Quiet = False,
) -> None:
    """Bootstrap errors and goodness of fit."""
    problem, folder = load_problem(run_file, output, assignments, workers)

    from rgsbayes.commands.replicates.bootstrap import Bootstrap

    replicator = Bootstrap(problem, problem.seed(seed), method.value)
    _replicate(replicator, folder, replicates, share, quiet, force)


@commands.command()
def calibrate(
    run_file: RunFile,
    output: Output = None,
    assignments: Assignments = None,
    workers: WorkerCount = None,
    replicates: Replicates = 200,
    full: Annotated[
        bool, typer.Option("--full", help="Use the run's sampler, not importance sampling.")
    ] = False,
    seed: Seed = None,
    share: ShareText = "1/1",
    force: Force = False,
    quiet: Quiet = False,
    draw_errors: Annotated[
        bool,
        typer.Option(
            "--draw-errors",
            help="Give each replicate its own instrument, background and atomic data.",
        ),
    ] = False,
) -> None:
    """Measure coverage on simulated truths."""
    problem, folder = load_problem(run_file, output, assignments, workers)

    from rgsbayes.commands.replicates.calibrate import Coverage

    replicator = Coverage(problem, problem.seed(seed), full, draw_errors)
    _replicate(replicator, folder, replicates, share, quiet, force)


def _replicate(
    replicator: "Replicator", folder: Path, count: int, share: str, quiet: bool, force: bool
) -> None:
    from rgsbayes.commands.replicates.runner import Share, run_replicates
    from rgsbayes.results.merge import DONE, status_line

    with exit_if_interrupted():
        found = run_replicates(replicator, folder, count, Share.parse(share), not quiet, force)
    if found is None:
        show(f"Share {share} is in {folder}. The summary is written once all shares are there.")
        return
    lines = [status_line(found)]
    if found.get("p_value") is not None:
        goodness = "χ² = {chi2:.1f} on {bins} coarse bins".format_map(found["goodness"])
        lines.insert(0, f"Goodness of fit: {goodness}, p = {found['p_value']:.2g}")
    _finish(found, lines, folder / f"{replicator.kind}.json", found["status"] == DONE)


def _finish(found: Mapping[str, Any], lines: list[str], path: Path, reliable: bool) -> None:
    from rgsbayes.results.report.tables import notes_of, table_of

    rows = [{"parameter": name, **row} for name, row in found["parameters"].items()]
    show(table_of(rows), notes_of(found["notes"]), *lines, f"Wrote {path}")
    if not reliable:
        raise typer.Exit(UNRELIABLE)
