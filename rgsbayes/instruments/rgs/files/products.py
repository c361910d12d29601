"""Tells which SAS product a file is, and of which exposure, from its header or else its name."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from rgsbayes.errors import InputError
from rgsbayes.formats.fits.file import Extension, FitsFile, is_fits, open_fits
from rgsbayes.formats.sas import header as sas
from rgsbayes.instruments.rgs.files import sas_header

Kind = Literal[
    "events", "exposure_map", "source_list", "spectrum", "background", "response", "fluxed"
]

_KIND_OF_TABLE: dict[str, Kind] = {
    "EVENTS": "events",
    "SRCLIST": "source_list",
    "SPECTRUM": "spectrum",
    "MATRIX": "response",
    "SPECRESP MATRIX": "response",
    "FLUXED": "fluxed",
}
_PIPELINE_NAME = re.compile(
    r"P(?P<observation>\d{10})R(?P<camera>\w)(?P<exposure>[SUX]\d{3})"
    r"(?P<product>\w{6})(?P<order>\d)(?P<source>[0-9A-F]{3})"
)


@dataclass(frozen=True)
class Product:
    """Text is empty, and numbers are None, where the file does not say."""

    path: Path
    kind: Kind
    observation: str  #: the ten-digit number, or the name of a simulated data set
    camera: int | None
    exposure: str  #: such as S004, or 004 from EXP_ID
    order: int | None
    source: int | None  #: its index in the source list
    target: str
    xpsfincl: float | None  #: from the recorded SAS commands
    is_merged: bool  #: from several exposures or cameras, whatever its header says
    companions: tuple[str, ...]  #: the file names in BACKFILE and RESPFILE


def identify(path: Path) -> Product:
    """Refuse a file that is no RGS product that a run can use."""
    if not is_fits(path):
        raise InputError(f"{path}: not a FITS file; a table or a vprof has to be added by hand")
    match = _PIPELINE_NAME.search(path.name.upper())
    named = match.groupdict() if match else {}
    with open_fits(path) as file:
        kind, header = _kind(file, named.get("product", ""))
        camera, order = sas_header.camera_of(header), None
        if not header.text("INSTRUME") and named.get("camera") in ("1", "2"):
            camera = int(named["camera"])
        if kind in ("spectrum", "background", "response"):
            order = sas_header.order_of(header)
        elif kind == "fluxed":
            order = sas_header.stated_order(header)
        simulated = header.flag("SIMULATE")
        observation = header.text("OBS_ID") or named.get("observation", "")
        exposure = header.text("EXPIDSTR") or named.get("exposure") or header.text("EXP_ID")[-3:]
        companions = (header.text(keyword) for keyword in ("BACKFILE", "RESPFILE"))
        strip = re.search(r"\bxpsfincl=(\d+(\.\d+)?)", sas.history(header))
        return Product(
            path=path,
            kind=kind,
            observation=header.text("OBJECT")
            if simulated
            else observation and observation.zfill(10),
            camera=camera,
            exposure=exposure.upper(),
            order=order,
            source=int(header.number("SOURCEID", int(named.get("source", "0"), 16))) or None,
            target="" if simulated else header.text("OBJECT"),
            xpsfincl=float(strip[1]) if strip else None,
            is_merged=kind == "fluxed" or camera is None or sas.is_combined(header),
            companions=tuple(Path(name).name for name in companions if name),
        )


def _kind(file: FitsFile, product: str) -> tuple[Kind, Extension]:
    for name, kind in _KIND_OF_TABLE.items():
        if table := file.find(name):
            is_background = (
                table.text("HDUCLAS2").upper() == "BKG"
                or product in ("BGSPEC", "MBSPEC")
                or "rgsbkgmodel" in table.text("CREATOR")
            )
            return "background" if kind == "spectrum" and is_background else kind, table
    for image in file.images:
        if product == "EXPMAP" or "EXPOSURE MAP" in image.text("CONTENT").upper():
            return "exposure_map", image
    raise InputError(
        f"{file.path}: not an event list, exposure map, source list, spectrum or response"
    )
