"""A data set's changes to the built-in calibration."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, field_validator

from rgsbayes.syntax.fields import Integer, Number, number_in, read_choice
from rgsbayes.syntax.paths import OptionalFile
from rgsbayes.syntax.section import Section

CAMERA_NAMES = {"RGS1": 1, "RGS2": 2}
_Camera = Annotated[
    Literal["RGS1", "RGS2"], BeforeValidator(lambda key: read_choice(key, tuple(CAMERA_NAMES)))
]


class Boresight(Section):
    """Where the star tracker's axis points in one camera, and the roll about it."""

    theta_arcmin: Annotated[float, number_in("arcmin")] = Field(0.0, alias="dispersion")
    phi_arcmin: Annotated[float, number_in("arcmin")] = Field(0.0, alias="cross_dispersion")
    roll_rad: Annotated[float, number_in("rad")] = Field(0.0, alias="roll")


class Calibration(Section):
    """The parts of the response that a user can replace or scale."""

    tables: OptionalFile = None
    cross_dispersion_width: Number = Field(1.0, gt=0)
    pulse_height_width: Number = Field(1.0, gt=0)
    cross_dispersion_sign: Integer = 1
    cameras: dict[_Camera, Boresight] = Field(default_factory=dict, alias="boresight")

    @field_validator("cross_dispersion_sign")
    @classmethod
    def _is_a_sign(cls, sign: int) -> int:
        if abs(sign) != 1:
            raise ValueError("must be 1 or -1")
        return sign

    @property
    def boresight(self) -> dict[int, tuple[float, float, float]]:
        """(θ in arcmin, φ in arcmin, roll in radians) for the cameras that have one."""
        return {
            CAMERA_NAMES[camera]: (each.theta_arcmin, each.phi_arcmin, each.roll_rad)
            for camera, each in self.cameras.items()
        }
