"""The command ``plot``, and the options that it shares with ``report``."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from rgsbayes.cli.common import (
    Assignments,
    Output,
    RunFile,
    WorkerCount,
    load_problem,
    parse_range,
    show,
)
from rgsbayes.notes import warning

commands = typer.Typer()

Width = Annotated[
    str, typer.Option("--width", metavar="page|column|INCHES", help="The width of the figures.")
]
LabelsFile = Annotated[
    Path | None,
    typer.Option(
        "--labels", metavar="FILE", help="YAML with a label for each name, such as 'hot.kT: $T_1$'."
    ),
]


def look_options(width: str, labels: Path | None) -> dict[str, Any]:
    """What these two options say, as the keywords of a ``Look``."""
    from rgsbayes.syntax.yaml_file import read_yaml

    options: dict[str, Any] = {"width": width}
    with suppress(ValueError):
        options["width"] = float(width)
    if labels is not None:
        document = read_yaml(labels.expanduser())
        if not isinstance(document.content, dict):
            raise document.error((), "labels are written one a line, as 'hot.kT: $T_1$'")
        options["labels"] = document.content
    return options


@contextmanager
def warnings_as_notes() -> Iterator[list[str]]:
    """Such as of a label that names nothing, or of a letter that the fonts lack."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        yield notes
    notes += dict.fromkeys(warning(str(each.message)) for each in caught)


@commands.command()
def plot(
    run_file: RunFile,
    output: Output = None,
    assignments: Assignments = None,
    workers: WorkerCount = None,
    view: Annotated[
        str, typer.Option(metavar="flux|counts", help="Fluxes combine cameras and observations.")
    ] = "flux",
    title: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Only figures with this in their title.")
    ] = None,
    panel: Annotated[
        list[int] | None,
        typer.Option(metavar="N", help="Only this panel, from 1 at the top. May be repeated."),
    ] = None,
    band: Annotated[
        str | None, typer.Option(metavar="LO:HI", help="The range of the x axis, in its unit.")
    ] = None,
    bin_width: Annotated[
        float | None, typer.Option(metavar="WIDTH", help="Join bins to this, in the same unit.")
    ] = None,
    signal_to_noise: Annotated[
        float | None, typer.Option(metavar="RATIO", help="Join bins until they reach this.")
    ] = None,
    lines: Annotated[bool, typer.Option(help="Name the lines of hot gas.")] = True,
    components: Annotated[bool, typer.Option(help="Draw each component.")] = True,
    log: Annotated[bool, typer.Option("--log", help="A logarithmic y axis.")] = False,
    width: Width = "page",
    labels: LabelsFile = None,
) -> None:
    """Draw data, model and residuals at the given values."""
    from rgsbayes.results.plots.look import SpectrumLook

    look = SpectrumLook(
        **look_options(width, labels),
        view=view,
        band=None if band is None else parse_range("--band", band),
        bin_width=bin_width,
        signal_to_noise=signal_to_noise,
        panels=panel or None,
        lines=lines,
        components=components,
        log=log,
    )
    problem, folder = load_problem(run_file, output, assignments, workers)

    from rgsbayes.commands.plot import write_plots
    from rgsbayes.commands.predict import given_values
    from rgsbayes.results.report.tables import notes_of

    with warnings_as_notes() as notes:
        paths = write_plots(problem, given_values(problem), folder, title, look)
    show(notes_of([*problem.notes, *notes]), *(f"Wrote {path}" for path in paths))
