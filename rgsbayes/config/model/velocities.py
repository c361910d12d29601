"""The ``velocities`` of hot gas."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from rgsbayes.config.model.profiles import Measure, SpeedProfile, TurbulenceProfile, build_profile
from rgsbayes.config.model.scope import Scope
from rgsbayes.source.gas import velocities
from rgsbayes.source.sky.flow_cells import FlowAxis
from rgsbayes.syntax import quantities
from rgsbayes.syntax.fields import Switch, number_in
from rgsbayes.syntax.section import KeyProblem, Section

_TURBULENCE = Measure("km / s", velocities.TURBULENCE_RANGE)
_SPEED = Measure("km / s", velocities.SPEED_RANGE)


class Broadening(Section):
    """The velocities of gas that has one spectrum."""

    thermal: Switch = False
    turbulence: quantities.Turbulence | None = None


class Rotation(Section):
    """Rotation about an axis on the sky. ``angle`` points to the side that recedes."""

    speed: SpeedProfile
    angle_deg: Annotated[float, number_in("deg")] = Field(0.0, alias="angle")

    def axis(self, scope: Scope) -> FlowAxis:
        """In the model's frame. The angle runs from the dispersion to the cross-dispersion."""
        along, across = np.array(scope.sky.dispersion_axes(f"{scope.name}.angle"))
        angle_rad = math.radians(self.angle_deg)
        theta, phi = along * math.cos(angle_rad) + across * math.sin(angle_rad)
        return FlowAxis(math.atan2(phi, theta))


class Velocities(Section):
    """The velocities of a cluster's gas."""

    thermal: Switch | None = None
    turbulence: TurbulenceProfile | None = None
    radial_flow: SpeedProfile | None = None
    rotation: Rotation | None = None

    @model_validator(mode="after")
    def _one_flow(self) -> Self:
        if self.radial_flow and self.rotation:
            raise KeyProblem("rotation", "a cluster may rotate or have a radial_flow, not both")
        return self

    def build(self, scope: Scope, scatters: bool) -> velocities.Velocities:
        turbulence = flow = None
        if self.turbulence:
            turbulence = build_profile(self.turbulence, scope, "turbulence", _TURBULENCE)
        if self.radial_flow:
            speed = build_profile(self.radial_flow, scope, "radial_flow", _SPEED)
            flow = velocities.Flow(speed, FlowAxis())
        if self.rotation:
            speed = build_profile(self.rotation.speed, scope / "rotation", "speed", _SPEED)
            flow = velocities.Flow(speed, self.rotation.axis(scope / "rotation"))
        return velocities.Velocities(bool(self.thermal) or scatters, turbulence, flow)
