"""How a model's frame lies in the data: its centre, and each observation's position angle.

The frame is (theta, phi) = (south, east) about the prime source, which is the RGS's own at
position angle 0. Headers are read here only for a model that asks.
"""

import functools
import math
from collections.abc import Mapping

from rgsbayes.datasets.settings import DataSettings, Dispersion
from rgsbayes.errors import InputError
from rgsbayes.formats.sky.frame import Frame, Position
from rgsbayes.source.sky.placement import FURTHEST_ARCMIN, Pair

#: Prime sources that are this close count as one. It is 2.3 mÅ in first order.
_SAME_PLACE_ARCSEC = 1.0


class Sky:
    """Answers a model's questions about the data, and notes what it had to assume."""

    def __init__(self, centre: Position | None, data: Mapping[str, DataSettings]) -> None:
        self._given_centre, self._data = centre, data
        self.notes: list[str] = []

    @functools.cached_property
    def centre(self) -> Position:
        """The model's, or else the first prime source. All the data must be centred there."""
        targets = {name: at for name, each in self._data.items() if (at := each.target())}
        centre = self._given_centre or next(iter(targets.values()), None)
        if centre is None:
            raise InputError(
                "sky coordinates need those of the prime source, and no data file has RA_OBJ and "
                "DEC_OBJ. Give the model a 'centre'."
            )
        for name, target in targets.items():
            apart_arcsec = 60 * Frame(centre).distance_arcmin(target)
            if apart_arcsec > _SAME_PLACE_ARCSEC:
                raise InputError(
                    f"data.{name} is centred on {_shown(target)}, {apart_arcsec:.1f}″ from the "
                    f"model's centre, {_shown(centre)}. Sky coordinates need one centre: reduce "
                    "all RGS data for the same prime source, and give an imager that 'centre'."
                )
        if self._given_centre is None:
            self.notes.append(f"The model is centred on the prime source, {_shown(centre)}.")
        return centre

    def offset_arcmin(self, position: Position) -> Pair:
        """A place on the sky in the model's frame."""
        frame = Frame(self.centre)
        self.check_near(f"the position {_shown(position)}", frame.distance_arcmin(position))
        east, north = frame.offsets(*position).tolist()
        return -north, east

    def check_near(self, what: str, distance_arcmin: float) -> None:
        """Refuse what lies so far away that its coordinates must be mistaken."""
        if distance_arcmin > FURTHEST_ARCMIN:
            raise InputError(
                f"{what} is {distance_arcmin:.4g}′ from the model's centre, {_shown(self.centre)}; "
                f"the limit is {FURTHEST_ARCMIN:g}′"
            )

    def need_position_angles(self, what: str) -> None:
        """Refuse data that cannot be turned to the sky."""
        for name, dispersion in self._dispersions.items():
            if dispersion.position_angle_deg is None:
                raise InputError(
                    f"{what} needs the position angle of data.{name}, whose files do not give it "
                    "(PA_PNT). Give that data set a 'position_angle'."
                )
            if dispersion.is_assumed:
                self.notes.append(f"{name}: with no position_angle, it is simulated at 0°.")

    def dispersion_axes(self, what: str) -> tuple[Pair, Pair]:
        """Unit vectors to longer wavelengths and across them, in the first RGS data set."""
        dispersions = self._dispersions
        if not dispersions:
            raise InputError(
                f"{what} refers to the RGS's dispersion, but no data set is of the RGS"
            )
        name, first = next(iter(dispersions.items()))
        has_angle = any(each.position_angle_deg is not None for each in dispersions.values())
        if has_angle or any(each.fixes_orientation for each in self._data.values()):
            if len(self._data) > 1:
                self.need_position_angles(what)
                self.notes.append(f"{what} refers to the dispersion of data.{name}.")
        elif len(dispersions) > 1:
            self.notes.append(
                f"No data set has a position angle, so {what} takes them all to have the same."
            )
        angle, sign = math.radians(first.position_angle_deg or 0.0), first.cross_dispersion_sign
        cosine, sine = math.cos(angle), math.sin(angle)
        return (cosine, -sine), (sign * sine, sign * cosine)

    @functools.cached_property
    def _dispersions(self) -> dict[str, Dispersion]:
        return {name: found for name, each in self._data.items() if (found := each.dispersion())}


def _shown(position: Position) -> str:
    return f"({position[0]:.5f}°, {position[1]:+.5f}°)"
