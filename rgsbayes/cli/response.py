"""``response write`` and ``response show``."""

from pathlib import Path
from typing import Annotated

import typer

from rgsbayes.cli import common

commands = typer.Typer(
    name="response", help="Save or describe the response tables.", no_args_is_help=True
)


@commands.command()
def write(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The FITS file to write.")],
    matrices: Annotated[
        list[Path] | None,
        typer.Option(
            "--matrix", metavar="RSPMAT", help="Adjust the tables to a matrix. May be repeated."
        ),
    ] = None,
) -> None:
    """Save the response tables as FITS."""
    from rgsbayes.commands.common.folder import make_writable
    from rgsbayes.commands.response import write_response

    make_writable(file.parent)
    write_response(file, matrices or [])
    common.show(f"Wrote {file}")


@commands.command()
def show(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="By default, the built-in tables.")
    ] = None,
) -> None:
    """Describe response tables."""
    from rgsbayes.commands.response import describe_response
    from rgsbayes.results.report.tables import table_of

    common.show(table_of(describe_response(file)))
