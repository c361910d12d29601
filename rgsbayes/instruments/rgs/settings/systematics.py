"""Nuisance parameters for each camera's calibration, switched on by ``systematics: true``."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, TypeAdapter

from rgsbayes.source.parameter import POSITIVE, Range
from rgsbayes.syntax.fields import Switch
from rgsbayes.syntax.parameter_spec import ParameterSpec, Quantity, parameter_of
from rgsbayes.syntax.section import Section
from rgsbayes.syntax.units import Dimension

#: The area is good to 10% and wavelengths to 6 mÅ (de Vries et al. 2015). The tilt is worth 7% at
#: 7 and 30 Å; for the line width, 5% is an assumption.
DEFAULTS: dict[str, dict[str, object]] = {
    "area_scale": {"normal": [1, 0.1], "value": 1},
    "area_tilt": {"normal": [0, 0.1], "value": 0},
    "wavelength_offset": {"normal": [0, 0.006], "value": 0},
    "line_width": {"normal": [1, 0.05], "value": 1},
}


def _within(unit: str, lower: float, upper: float) -> Any:
    allowed = Range(lower, upper, f"lie between {lower:g} and {upper:g}{unit and ' Å'}")
    return parameter_of(Quantity(Dimension((unit,)), allowed))


def _default(name: str) -> Any:
    return Field(default_factory=lambda: DEFAULTS[name], validate_default=True)


class CameraSystematics(Section):
    """See `rgsbayes.instruments.rgs.tables.systematics`."""

    area_scale: Annotated[ParameterSpec, parameter_of(Quantity(Dimension(("",)), POSITIVE))] = (
        _default("area_scale")
    )
    area_tilt: Annotated[ParameterSpec, _within("", -2, 2)] = _default("area_tilt")
    wavelength_offset: Annotated[ParameterSpec, _within("Angstrom", -0.1, 0.1)] = _default(
        "wavelength_offset"
    )
    line_width: Annotated[ParameterSpec, _within("", 0.75, 1.25)] = _default("line_width")


class BothCameras(Section):
    """Every data set of a camera shares its parameters."""

    RGS1: CameraSystematics = Field(default_factory=CameraSystematics)
    RGS2: CameraSystematics = Field(default_factory=CameraSystematics)


def _from_switch(written: Any) -> Any:
    if written is None or isinstance(written, dict):
        return written
    return {} if TypeAdapter(Switch).validate_python(written) else None


SystematicsSettings = Annotated[
    BothCameras | None, BeforeValidator(_from_switch, json_schema_input_type=bool | BothCameras)
]
