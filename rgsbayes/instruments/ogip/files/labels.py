"""What a file's header says of its instrument and observation, and whether two files agree."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from rgsbayes.errors import mismatch
from rgsbayes.formats.fits.file import Extension
from rgsbayes.formats.sas import header as sas
from rgsbayes.formats.sky.frame import Position
from rgsbayes.notes import warning

#: By Chandra's TG_PART.
_GRATINGS = {1: "HEG", 2: "MEG", 3: "LEG"}
_DISPERSIVE = ("HETG", "LETG", *_GRATINGS.values())


@dataclass(frozen=True)
class Labels:
    """Empty text stands for what is not stated."""

    telescope: str = ""
    instrument: str = ""
    filter_name: str = ""
    grating: str = ""  #: HEG, MEG or LEG
    order: str = ""  #: with its sign
    is_dispersed: bool = False
    observation: str = ""
    exposure: str = ""
    target: str = ""
    position: Position | None = None

    @property
    def arm(self) -> str:
        return f"{self.grating} {self.order}".strip()

    @property
    def name(self) -> str:
        return " ".join(filter(None, (self.telescope, self.instrument, self.arm)))

    @property
    def is_rgs(self) -> bool:
        return self.instrument.startswith("RGS")


def labels_of(table: Extension) -> Labels:
    def word(keyword: str) -> str:
        text = table.text(keyword).upper()
        return "" if text == "UNKNOWN" else text

    stated, instrument = word("GRATING"), word("INSTRUME")
    grating = _GRATINGS.get(
        int(table.number("TG_PART", 0)), stated * (stated in _GRATINGS.values())
    )
    order = int(table.number("TG_M", 0))
    return Labels(
        telescope=word("TELESCOP"),
        instrument=instrument,
        filter_name=word("FILTER"),
        grating=grating,
        order=f"{order:+d}" if order else "",
        # The zeroth order is an image.
        is_dispersed=instrument.startswith("RGS") or (bool(order) and stated in _DISPERSIVE),
        observation=word("OBS_ID"),
        exposure=word("EXPIDSTR") or word("EXP_ID"),
        target=table.text("OBJECT"),
        position=sas.position_of(table, *sas.TARGET_KEYWORDS)
        or sas.position_of(table, "RA_TARG", "DEC_TARG"),
    )


def differences(own: Labels, other: Labels) -> dict[str, tuple[str, str]]:
    """What both state, and not alike. One spelling may hold the other, as ACIS-S does ACIS."""
    pairs = {
        "telescope": (own.telescope, other.telescope),
        "instrument": (own.instrument, other.instrument),
        "filter": (own.filter_name, other.filter_name),
    }
    found = {what: pair for what, pair in pairs.items() if not _alike(*pair)}
    exact = {
        "grating": (own.grating, other.grating),
        "order": (own.order, other.order),
        "observation": (own.observation.lstrip("0"), other.observation.lstrip("0")),
    }
    return found | {what: pair for what, pair in exact.items() if all(pair) and pair[0] != pair[1]}


def partner_notes(what: str, path: Path, own: Labels, data: Path, of_data: Labels) -> Iterator[str]:
    """Refuse a file of another grating, and warn of other differences: names vary too much."""
    found = differences(own, of_data)
    if "grating" in found:
        raise mismatch(path, data, "grating", *found["grating"])
    for key, (mine, theirs) in found.items():
        yield warning(f"the {what} {path.name} is of another {key} ({mine}, not {theirs}).")


def _alike(one: str, two: str) -> bool:
    one, two = (re.sub(r"[^A-Z0-9]", "", each).replace("AXAF", "CHANDRA") for each in (one, two))
    return one in two or two in one
