"""Writes the starter files. Nothing is overwritten."""

import io
import os
from importlib.resources import files
from pathlib import Path

from ruamel.yaml import YAML

from rgsbayes.commands.common.folder import make_writable
from rgsbayes.commands.starter.pairing import Pairing
from rgsbayes.errors import InputError

RUN_FILE, MODEL_FILE = "run.yaml", "model.yaml"
_RGS_SELECTION = "\nselection:\n  wavelength: [7 Angstrom, 28 Angstrom]\n\n"
_REGION_ADVICE = """\
# Check the energies of each 'kind: ogip'. All of the source's light counts in such a spectrum,
# unless you give its region and the PSF, as in:
#     region: {annulus: [0 arcmin, 1.5 arcmin]}
#     psf: {half_power_diameter: 1.3 arcmin}
"""


def write_starter(folder: Path, found: Pairing | None = None) -> list[Path]:
    """A run file and its model: for the data that were found, or else for a simulation."""
    texts = {
        folder / name: (files(__package__) / f"{'own-' if found else ''}{name}").read_text("utf-8")
        for name in (RUN_FILE, MODEL_FILE)
    }
    if found:
        texts[folder / RUN_FILE] += _RGS_SELECTION * found.has_rgs
        if any(each["kind"] == "ogip" for each in found.data.values()):
            texts[folder / RUN_FILE] += _REGION_ADVICE
        texts[folder / RUN_FILE] += _data_section(found, folder.resolve())
    if taken := [str(path) for path in texts if os.path.lexists(path)]:
        raise InputError(
            f"{' and '.join(taken)}: already there, and init overwrites nothing. "
            "Name another folder."
        )
    make_writable(folder)
    for path, text in texts.items():
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    return list(texts)


def _data_section(found: Pairing, folder: Path) -> str:
    """Files inside ``folder`` get relative paths, so that it can be moved whole."""

    def plain(value: object) -> object:
        if isinstance(value, Path):
            return str(value.relative_to(folder) if value.is_relative_to(folder) else value)
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items()}
        return [plain(item) for item in value] if isinstance(value, list) else value

    yaml, text = YAML(), io.StringIO()
    yaml.width = 10_000  # a path stays on one line
    yaml.dump({"data": plain(found.data)}, text)
    return text.getvalue()
