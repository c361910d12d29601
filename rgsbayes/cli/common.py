"""The arguments that commands share, and what they do with them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rgsbayes.errors import InputError
from rgsbayes.inference.parallel.cpus import granted_cpus

if TYPE_CHECKING:
    from rgsbayes.likelihood.problem import Problem

FAILED = 1
BAD_INPUT = 2
UNRELIABLE = 3


def _within_grant(workers: int | None) -> int | None:
    granted = granted_cpus()
    if workers is None or granted is None or workers <= granted:
        return workers
    typer.echo(f"Note: --workers {workers} is cut to the scheduler's grant of {granted}.", err=True)
    return granted


RunFile = Annotated[Path, typer.Argument(metavar="RUN.yaml", help="The run file.")]
Output = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="DIR", help="The output folder, if not the run file's."),
]
Assignments = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Change a parameter, or a dotted path into the run file. May be repeated.",
    ),
]
WorkerCount = Annotated[
    int | None,
    typer.Option(
        "--workers",
        min=1,
        metavar="N",
        callback=_within_grant,
        help="CPUs to use. By default, all granted.",
    ),
]


def load_problem(
    run_file: Path | Mapping,
    output: Path | None,
    assignments: list[str] | None,
    workers: int | None,
) -> tuple["Problem", Path]:
    """The checked problem, and its output folder."""
    from rgsbayes.config.overrides import parse_assignments
    from rgsbayes.config.run import load_run

    run = load_run(run_file, parse_assignments(assignments or []))

    from rgsbayes.likelihood.problem import Problem

    return Problem(run, workers), output.expanduser() if output else run.output


@contextmanager
def exit_if_interrupted() -> Iterator[None]:
    """After a signal, say how to continue, and exit with 128 plus its number."""
    from rgsbayes.commands.common.signals import Interrupted

    try:
        yield
    except Interrupted as stop:
        typer.echo(str(stop), err=True)
        raise typer.Exit(128 + stop.number) from None


def show(*items: object) -> None:
    """Print tables and plain text. Text is never read as markup, and a log gets whole lines."""
    from rich.console import Console

    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 10_000
    for item in items:
        console.print(item)


def parse_range(option: str, text: str) -> tuple[float, float]:
    """The two numbers of an option's ``LO:HI``."""
    try:
        lower, upper = map(float, text.split(":"))
    except ValueError:
        raise InputError(f"{option} is two numbers, written LO:HI, not '{text}'") from None
    return lower, upper
