"""Which observation, exposure and source a product was made from, as far as its header says."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

from rgsbayes.formats.fits.file import Extension
from rgsbayes.formats.sas import header as sas
from rgsbayes.formats.sky.frame import Frame, Position

#: A pipeline file's name begins with its observation, instrument and exposure.
_PIPELINE_NAME = re.compile(r"P(\d{10})(R[12]|M[12])([SU]\d{3})")
#: Sources further apart than this are not the same: it moves a line by 14 mÅ.
_SAME_SOURCE_ARCMIN = 0.1


@dataclass(frozen=True)
class Origin:
    """Empty text, or None, stands for what is not known."""

    observation: str = ""
    exposure: str = ""  #: three digits
    revolution: str = ""
    source: str = ""
    position: Position | None = None
    duration_s: float | None = None
    #: For a product of several: the observation, camera (such as R1) and exposure of each.
    parts: tuple[tuple[str, str, str], ...] = ()

    def difference(self, other: "Origin", of_sources: bool = True) -> str | None:
        """The first way in which the two are known to differ."""
        if self.parts or other.parts:
            return None
        pairs = {
            "observation": (self.observation, other.observation),
            "revolution": (self.revolution, other.revolution),
            "exposure": (self.exposure, other.exposure),
        }
        for what, (own, theirs) in pairs.items():
            if own and theirs and own != theirs:
                return f"another {what} ({own}, not {theirs})"
        if of_sources and self.position and other.position:
            apart = Frame(self.position).distance_arcmin(other.position)
            return f"another source, {apart:.2g}′ away" if apart > _SAME_SOURCE_ARCMIN else None
        if of_sources and self.source and other.source and self.source != other.source:
            return f"another source (SOURCEID {self.source}, not {other.source})"
        return None


def origin_of(extension: Extension) -> Origin:
    """A matrix has no OBS_ID, but it names the files that it was made from."""
    if extension.flag("SIMULATE"):
        return Origin()
    commands = f"{extension.text('PHAFILE')} {sas.history(extension)}"
    named = tuple(
        dict.fromkeys((obs, camera, n[1:]) for obs, camera, n in _PIPELINE_NAME.findall(commands))
    )
    if sas.is_combined(extension) or "rgsfluxer" in commands:
        return Origin(parts=named)
    observation, _, exposure = named[0] if len(named) == 1 else ("", "", "")
    stated = extension.text("OBS_ID")
    return Origin(
        stated.zfill(10) if stated else observation,
        (extension.text("EXP_ID") or extension.text("EXPIDSTR"))[-3:] or exposure,
        extension.text("REVOLUT").lstrip("0"),
        extension.text("SOURCEID"),
        sas.position_of(extension, "SRC_RA", "SRC_DEC"),
        _duration_s(extension),
    )


def _duration_s(extension: Extension) -> float | None:
    with suppress(ValueError, TypeError):
        start, end = (datetime.fromisoformat(extension.text(f"DATE-{k}")) for k in ("OBS", "END"))
        return (end - start).total_seconds() or None
    return None
