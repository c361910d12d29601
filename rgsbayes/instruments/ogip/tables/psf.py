"""Round point-spread functions. Between two of its energies, one is a mixture of both curves."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import PchipInterpolator

from rgsbayes.formats.text.encircled_energy import Curve

_POINTS_PER_STEP = 32
#: Where the light goes that a table's last radius does not hold: outside every region.
_LOST_ARCMIN = 1e4


class Psf(Protocol):
    @property
    def energies_kev(self) -> NDArray[np.float64]:
        """Of its curves, ascending. The outermost serve beyond them."""

    def radius_arcmin(self, curve: int, enclosed: NDArray) -> NDArray:
        """The radius that holds this share of the light."""


@dataclass(frozen=True)
class KingProfile:
    """Brightness ∝ (1 + (r / r_c)²)^−`slope`, which tends to a Gaussian as that grows."""

    half_power_diameter_arcmin: float
    slope: float

    @property
    def energies_kev(self) -> NDArray[np.float64]:
        return np.ones(1)

    def radius_arcmin(self, curve: int, enclosed: NDArray) -> NDArray:
        power = 1 / (self.slope - 1)
        squared = np.expm1(-power * np.log1p(-enclosed.astype(float))) / np.expm1(power * np.log(2))
        return np.minimum(self.half_power_diameter_arcmin / 2 * np.sqrt(squared), _LOST_ARCMIN)


class TabulatedPsf:
    """Curves of encircled energy, joined by monotone cubics."""

    def __init__(self, curves: Sequence[Curve]) -> None:
        self.energies_kev = np.array([each.energy_kev for each in curves])
        self._curves = [_refined(each) for each in curves]

    def radius_arcmin(self, curve: int, enclosed: NDArray) -> NDArray:
        return np.interp(enclosed, *self._curves[curve], right=_LOST_ARCMIN)


def _refined(curve: Curve) -> tuple[NDArray, NDArray]:
    """Fractions and their radii. The curve is even in the radius, so it starts flat."""
    outside = curve.radii_arcmin > 0
    radii, fractions = curve.radii_arcmin[outside], curve.fractions[outside]
    smooth = PchipInterpolator([*-radii[::-1], 0, *radii], [*fractions[::-1], 0, *fractions])
    steps = np.linspace(0, len(radii), _POINTS_PER_STEP * len(radii) + 1)
    fine = np.interp(steps, np.arange(len(radii) + 1), [0, *radii])
    return np.maximum.accumulate(smooth(fine)), fine
