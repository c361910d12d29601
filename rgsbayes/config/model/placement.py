"""Where a component lies on the sky, and a cluster's ellipticity."""

from typing import Self

from pydantic import model_validator

from rgsbayes.config.model.scope import Scope
from rgsbayes.source.sky import placement
from rgsbayes.syntax import quantities
from rgsbayes.syntax.positions import SkyPosition
from rgsbayes.syntax.section import KeyProblem, Section

_ON_SKY = {"east": (0.0, 1.0), "north": (-1.0, 0.0)}
_IN_RGS = ("dispersion", "cross_dispersion")


class Offset(Section):
    """A displacement on the sky, or along and across the dispersion."""

    east: quantities.Offset | None = None
    north: quantities.Offset | None = None
    dispersion: quantities.Offset | None = None
    cross_dispersion: quantities.Offset | None = None

    @model_validator(mode="after")
    def _one_frame(self) -> Self:
        keys = [key for key, _ in self.entries()]
        if not keys:
            raise ValueError("needs 'east' or 'north', or 'dispersion' or 'cross_dispersion'")
        for key in keys:
            if (key in _ON_SKY) != (keys[0] in _ON_SKY):
                raise KeyProblem(key, f"cannot be combined with '{keys[0]}', of another frame")
        return self

    def build(self, scope: Scope, fixed_arcmin: placement.Pair) -> placement.Offset:
        if self.east or self.north:
            scope.sky.need_position_angles(scope.name)
            axes = _ON_SKY
        else:
            axes = dict(zip(_IN_RGS, scope.sky.dispersion_axes(scope.name), strict=True))
        steps = tuple((scope.parameter(key), axes[key]) for key, _ in self.entries())
        return placement.Offset(fixed_arcmin, steps)


class Ellipse(Section):
    """``ellipticity`` is 1 − b/a; the major axis is at ``position_angle``, east of north."""

    ellipticity: quantities.Ellipticity
    position_angle: quantities.Angle

    def build(self, scope: Scope) -> placement.Ellipse:
        scope.sky.need_position_angles(scope.name)
        return placement.Ellipse(scope.parameter("ellipticity"), scope.parameter("position_angle"))


class Placed(Section):
    """A component, which is at the model's centre unless it has these keys."""

    position: SkyPosition | None = None
    offset: Offset | None = None

    def _placement(self, scope: Scope, shape: Ellipse | None = None) -> placement.Placement | None:
        if not (self.position or self.offset or shape):
            return None
        offset = placement.Offset()
        if self.position:
            offset = placement.Offset(scope.sky.offset_arcmin(self.position))
            scope.sky.need_position_angles(f"{scope.name}.position")
        if self.offset:
            offset = self.offset.build(scope / "offset", offset.fixed_arcmin)
        ellipse = shape.build(scope / "ellipse") if shape else None
        return placement.Placement(offset, ellipse, scope.parameters.bounds)
