"""The kinds of parameter: each with its default unit, which is the source's own, and its range."""

from typing import Annotated

from pydantic import PlainValidator

from rgsbayes.source.absorbers.absorption_line import EQUIVALENT_WIDTH_RANGE, LINE_WIDTH_RANGE
from rgsbayes.source.absorbers.cold_gas import COVERING_RANGE, METAL_RANGE
from rgsbayes.source.atomic.apec import REDSHIFT_RANGE, TEMPERATURE_RANGE
from rgsbayes.source.gas.multiphase import RATIO_RANGE, SLOPE_RANGE, WIDTH_RANGE
from rgsbayes.source.gas.velocities import SPEED_RANGE, TURBULENCE_RANGE
from rgsbayes.source.parameter import FINITE, NOT_NEGATIVE, POSITIVE, Range
from rgsbayes.source.sky.placement import ELLIPTICITY_RANGE, OFFSET_RANGE
from rgsbayes.source.sky.round import BETA_RANGE, SIZE_RANGE
from rgsbayes.syntax.parameter_spec import ParameterSpec, Quantity, parameter_of
from rgsbayes.syntax.units import Dimension

LENGTH_OR_ANGLE = Dimension(("kpc", "arcmin"))


def _in(unit: str, allowed: Range) -> PlainValidator:
    return parameter_of(Quantity(Dimension((unit,)), allowed))


AnyNumber = Annotated[ParameterSpec, _in("", FINITE)]
NotNegative = Annotated[ParameterSpec, _in("", NOT_NEGATIVE)]
Positive = Annotated[ParameterSpec, _in("", POSITIVE)]
Redshift = Annotated[ParameterSpec, _in("", REDSHIFT_RANGE)]
Temperature = Annotated[ParameterSpec, _in("keV", TEMPERATURE_RANGE)]
Density = Annotated[ParameterSpec, _in("cm-3", NOT_NEGATIVE)]
Column = Annotated[ParameterSpec, _in("cm-2", NOT_NEGATIVE)]
Radius = Annotated[ParameterSpec, parameter_of(Quantity(LENGTH_OR_ANGLE, POSITIVE))]
Distance = Annotated[ParameterSpec, _in("Mpc", POSITIVE)]
Wavelength = Annotated[
    ParameterSpec, parameter_of(Quantity(Dimension(("Angstrom",)), POSITIVE, or_energy=True))
]
PhotonFlux = Annotated[ParameterSpec, _in("photon cm-2 s-1", FINITE)]
LineWidth = Annotated[ParameterSpec, _in("km / s", LINE_WIDTH_RANGE)]
EquivalentWidth = Annotated[ParameterSpec, _in("Angstrom", EQUIVALENT_WIDTH_RANGE)]
Covering = Annotated[ParameterSpec, _in("", COVERING_RANGE)]
AbsorbingMetal = Annotated[ParameterSpec, _in("", METAL_RANGE)]
Size = Annotated[ParameterSpec, _in("arcmin", SIZE_RANGE)]
Beta = Annotated[ParameterSpec, _in("", BETA_RANGE)]
#: Of a table or of XSPEC: a plain number in its unit, or a temperature in keV.
Foreign = Annotated[ParameterSpec, parameter_of(Quantity(Dimension(("", "keV")), FINITE))]
PhotonFluxDensity = Annotated[ParameterSpec, _in("photon cm-2 s-1 keV-1", NOT_NEGATIVE)]
PlasmaNorm = Annotated[ParameterSpec, _in("cm-5", NOT_NEGATIVE)]
LogWidth = Annotated[ParameterSpec, _in("", WIDTH_RANGE)]
DistributionSlope = Annotated[ParameterSpec, _in("", SLOPE_RANGE)]
TemperatureRatio = Annotated[ParameterSpec, _in("", RATIO_RANGE)]
MassRate = Annotated[ParameterSpec, _in("solMass / yr", NOT_NEGATIVE)]
Offset = Annotated[ParameterSpec, _in("arcmin", OFFSET_RANGE)]
Ellipticity = Annotated[ParameterSpec, _in("", ELLIPTICITY_RANGE)]
Angle = Annotated[ParameterSpec, _in("deg", FINITE)]
Turbulence = Annotated[ParameterSpec, _in("km / s", TURBULENCE_RANGE)]
Speed = Annotated[ParameterSpec, _in("km / s", SPEED_RANGE)]

WavelengthOffset = Annotated[
    ParameterSpec, _in("Angstrom", Range(-0.1, 0.1, "lie between -0.1 and 0.1 Å"))
]
