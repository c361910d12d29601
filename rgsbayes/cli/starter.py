"""Commands that help to write run files: ``init`` and ``schema``."""

import json
import shlex
from pathlib import Path
from typing import Annotated

import typer

from rgsbayes.cli.common import show

commands = typer.Typer()


@commands.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the files.")],
    products: Annotated[
        Path | None,
        typer.Option(
            "--from",
            metavar="FOLDER",
            help="Fit the RGS's products, and other spectra, in this folder.",
        ),
    ] = None,
) -> None:
    """Write a run file and a model to start from."""
    from rgsbayes.commands.starter.pairing import Pairing
    from rgsbayes.commands.starter.write import write_starter

    found = Pairing(products.expanduser()) if products else None
    run_file, model_file = write_starter(folder.expanduser(), found)
    if found:
        for name, settings in found.data.items():
            others = [key for key in settings if key not in ("kind", "file")]
            beside = f", with {', '.join(others)}" if others else ""
            show(f"Data set {name}: {settings['kind']} {settings['file'].name}{beside}")
        show(*(f"Not used: {path}: {reason}" for path, reason in found.unused.items()))
        if len(found.targets) > 1:
            show(
                f"Warning: these data are of {', '.join(found.targets)}, and one model is fitted "
                "to them all. Remove any data set of another source."
            )
    first = f"set nH and the redshift in {model_file}, and then " if found else ""
    show(f"Wrote {run_file}", f"Wrote {model_file}")
    show(f"Next: {first}rgsbayes run {shlex.quote(str(run_file))}")


@commands.command()
def schema(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the files.")],
) -> None:
    """Write JSON Schemas of the YAML files, for editors."""
    from rgsbayes.commands.common.folder import make_writable
    from rgsbayes.config.batch import BatchSettings
    from rgsbayes.config.json_schema import json_schema
    from rgsbayes.config.model.model import Model
    from rgsbayes.config.settings import RunSettings
    from rgsbayes.results.store.files import write_bytes

    make_writable(folder := folder.expanduser())
    for name, section in (("run", RunSettings), ("model", Model), ("batch", BatchSettings)):
        text = json.dumps(json_schema(section, f"rgsbayes {name} file"), indent=1)
        write_bytes(path := folder / f"{name}.schema.json", f"{text}\n".encode())
        show(f"Wrote {path}")
