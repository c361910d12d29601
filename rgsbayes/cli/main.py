"""The ``rgsbayes`` command.

Each module of commands adds its own to the application, and imports the numerical packages only
inside them, so that ``--help`` is quick.
"""

import atexit
import gc
import io
import os
import pkgutil
import sys
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from rgsbayes import cli
from rgsbayes.cli.common import BAD_INPUT, FAILED
from rgsbayes.errors import InputError
from rgsbayes.inference.parallel.mpi import leading

_BLAS_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")

app = typer.Typer(
    help="Bayesian inference for extended X-ray sources seen with the XMM-Newton RGS.",
    epilog="Exit status: 0 done; 1 failed; 2 bad input; "
    "3 finished, but not converged or with too large a simulator error.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for found in pkgutil.iter_modules(cli.__path__):
    if found.name not in ("common", "main"):
        app.add_typer(import_module(f"rgsbayes.cli.{found.name}").commands)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"rgsbayes {version('rgsbayes')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and turn the failures that are no fault of the program into messages."""
    for name in _BLAS_THREAD_VARIABLES:  # or every process starts a thread for each core of a node
        os.environ.setdefault(name, "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # A file's name may be in another encoding.
        sys.stdout.reconfigure(errors="backslashreplace")
    # Importing makes a million objects that all stay. Looking for garbage among them, then and at
    # exit, would take a fifth of the time that a command needs to start and end.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    try:
        with leading() as is_leader:
            if is_leader:
                app(arguments, prog_name="rgsbayes")
    except InputError as error:
        _fail(str(error), BAD_INPUT)
    except (OSError, MemoryError, FloatingPointError) as error:
        _fail("\n".join([str(error) or "out of memory", *getattr(error, "__notes__", [])]), FAILED)


def _fail(message: str, status: int) -> NoReturn:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(status)
