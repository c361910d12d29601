"""Positions on the sky, in degrees or sexagesimal."""

import re
import warnings
from typing import Annotated

from astropy.utils.exceptions import AstropyWarning
from pydantic import BeforeValidator, Field

from rgsbayes.syntax.fields import number_in
from rgsbayes.syntax.text import shorten

#: Two or three numbers, as in 09:58:22.0, 9h58m22s, -11 03 49 or -11°03′49″.
_SEXAGESIMAL = re.compile(r"[-+−]?\d+(\s*[:h°]\s*|d\s*(?=\d+\s*m)|\s+)\d.*")


def _read_position(written: object) -> list[object]:
    if not isinstance(written, list) or len(written) != 2:
        raise ValueError(
            "expected [right ascension, declination], in degrees or as in "
            f"[09:58:22.0, -11:03:49], not {shorten(written)}"
        )
    return [_in_degrees(written[0], "hourangle"), _in_degrees(written[1], "deg")]


def _in_degrees(written: object, first_field: str) -> object:
    """A sexagesimal angle in degrees; anything else as it is."""
    if not isinstance(written, str) or not _SEXAGESIMAL.fullmatch(written):
        return written
    from astropy.coordinates import Angle  # slow to import, and seldom needed

    with warnings.catch_warnings():
        warnings.simplefilter("error", AstropyWarning)  # 60 minutes or seconds
        try:
            return float(Angle(written.replace(",", "."), first_field).degree)
        except (ValueError, AstropyWarning):
            raise ValueError(f"{shorten(written)} is not a valid sexagesimal angle") from None


_RightAscension = Annotated[float, number_in("deg"), Field(ge=0, le=360)]
_Declination = Annotated[float, number_in("deg"), Field(ge=-90, le=90)]
#: In degrees. A sexagesimal right ascension is in hours, unless it says otherwise.
SkyPosition = Annotated[tuple[_RightAscension, _Declination], BeforeValidator(_read_position)]
