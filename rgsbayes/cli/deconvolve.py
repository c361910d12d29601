"""The ``deconvolve`` command."""

from enum import StrEnum
from typing import Annotated

import typer

from rgsbayes.cli.common import (
    UNRELIABLE,
    Assignments,
    Output,
    RunFile,
    WorkerCount,
    load_problem,
    parse_range,
    show,
)
from rgsbayes.errors import InputError

commands = typer.Typer()


class Start(StrEnum):
    flat = "flat"
    model = "model"


class Geometry(StrEnum):
    point = "point"
    round = "round"
    free = "free"


@commands.command()
def deconvolve(
    run_file: RunFile,
    output: Output = None,
    assignments: Assignments = None,
    workers: WorkerCount = None,
    start: Annotated[
        Start, typer.Option(help="Start from a flat source, or from the run's model.")
    ] = Start.flat,
    geometry: Annotated[
        Geometry | None,
        typer.Option(help="What to assume of the sky. By default, the least that the data allow."),
    ] = None,
    radius: Annotated[
        float | None,
        typer.Option(metavar="ARCMIN", help="How far from the centre photons may lie. Default: 3."),
    ] = None,
    bands: Annotated[
        list[str] | None,
        typer.Option(
            "--band",
            metavar="LO:HI",
            help="Wavelengths in Å for a flux and a profile. May be repeated. "
            "By default, four equal parts of the selection.",
        ),
    ] = None,
    photons: Annotated[
        int | None,
        typer.Option(
            min=1000,
            max=5_000_000,
            metavar="N",
            help="Sky photons. By default four for each count, from 20,000 to 200,000.",
        ),
    ] = None,
    replicates: Annotated[
        int, typer.Option(min=0, max=1000, metavar="N", help="Bootstrap samples; 0 for no errors.")
    ] = 10,
    max_sweeps: Annotated[
        int, typer.Option(min=1, metavar="N", help="Give up after so many trials of each photon.")
    ] = 100,
    seed: Annotated[int, typer.Option(min=0, max=2**63 - 1, metavar="N", help="The seed.")] = 1,
) -> None:
    """Reconstruct the source photon by photon, with no model."""
    if replicates == 1:
        raise InputError("--replicates: one sample has no spread. Give 0, or 2 and more.")
    bands_aa = [_band(text) for text in bands or ()]
    problem, folder = load_problem(run_file, output, assignments, workers)

    from rgsbayes.commands.common.folder import claimed
    from rgsbayes.commands.deconvolve import reconstruct as workflow
    from rgsbayes.results.report.tables import notes_of, table_of
    from rgsbayes.results.store.provenance import calibration_lines

    settings = workflow.Settings(
        start=start.value,
        geometry=geometry.value if geometry else None,
        radius_arcmin=radius,
        photons=photons,
        replicates=replicates,
        most_sweeps=max_sweeps,
        bands_aa=bands_aa,
        seed=seed,
    )
    with claimed(folder):
        found = workflow.deconvolve(problem, settings, progress=True)
        paths = workflow.write_reconstruction(found, folder)

    def with_error(value: float, error: float) -> str:
        return f"{value:.3g} ± {error:.2g}" if replicates else f"{value:.3g}"

    rows = [
        {"band (Å)": f"{lower:.2f}–{upper:.2f}", "photons/cm²/s": with_error(flux, error)}
        | ({} if found.is_point else {"half-width (arcmin)": with_error(*width)})
        for lower, upper, flux, error, *width in found.bands()
    ]
    sweeps = " and ".join(f"{stage.sweeps} as a {stage.assumed} source" for stage in found.stages)
    show(
        table_of(rows),
        f"{len(found.best.wavelength_aa):,} photons. Sweeps kept: {sweeps}.",
        *calibration_lines(found.calibration),
        notes_of(found.notes),
        *(f"Wrote {path}" for path in paths),
    )
    if not found.settled:
        show(f"Not converged: the stopping rule was not met in {max_sweeps} sweeps (--max-sweeps).")
        raise typer.Exit(UNRELIABLE)


def _band(text: str) -> tuple[float, float]:
    lower, upper = parse_range("--band", text)
    if not 0 <= lower < upper < float("inf"):
        raise InputError(f"--band {text}: the wavelengths must be finite, not negative, and rise")
    return lower, upper
