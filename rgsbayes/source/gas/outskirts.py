"""What turns a cluster into the gas beyond its own extent."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rgsbayes.source.gas.profiles import Profile
from rgsbayes.source.parameter import Limits, Radius, Values


@dataclass(frozen=True)
class FixedAngle(Radius):
    """A radius of `scale` arcmin, whatever the values."""

    def arcmin(self, values: Values, kpc_per_arcmin: float) -> float:
        return self.scale


@dataclass(frozen=True)
class Beyond:
    """A profile times `factor` outside `radius`, and zero inside it."""

    profile: Profile
    radius: Radius
    factor: float

    @property
    def limits(self) -> Limits:
        return self.profile.limits

    def __call__(self, values: Values, radius_arcmin: NDArray, kpc_per_arcmin: float) -> NDArray:
        is_outside = radius_arcmin > self.radius.arcmin(values, kpc_per_arcmin)
        levels = self.profile(values, radius_arcmin, kpc_per_arcmin)
        return np.where(is_outside, self.factor * levels, 0.0)
