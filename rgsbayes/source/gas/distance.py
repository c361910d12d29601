"""How far away a cluster is."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np
from numpy.polynomial import Chebyshev
from numpy.typing import NDArray
from scipy import constants

from rgsbayes.errors import InputError
from rgsbayes.source.atomic.apec import REDSHIFT_RANGE, XSPEC_NORM_CM5
from rgsbayes.source.parameter import POSITIVE, Bounds, Limits, Parameter, Range, Values

if TYPE_CHECKING:
    from astropy.cosmology import FLRW

DEFAULT_COSMOLOGY = "Planck18"
_CM_PER_MPC = constants.mega * constants.parsec / constants.centi

_COSMOLOGICAL_REDSHIFT = Range(
    0.0,
    REDSHIFT_RANGE.upper,
    f"be above 0 (unless the cluster has a `distance`) and at most {REDSHIFT_RANGE.upper:g}",
    includes_lower=False,
)


class Distance(Protocol):
    """The angular-diameter distance D_A of a source at some redshift."""

    def limits(self, redshift: Parameter) -> Limits:
        """The parameters that the distance depends on, the redshift among them."""

    def angular_diameter_mpc(self, values: Values, redshift: float) -> float: ...

    def least_mpc(self, bounds: Bounds, redshifts: tuple[float, float]) -> float:
        """The smallest D_A within these bounds."""


class Site(NamedTuple):
    """A source's redshift, and its angular-diameter distance."""

    redshift: float
    distance_mpc: float

    @classmethod
    def of(cls, distance: Distance, values: Values, redshift: float) -> "Site":
        return cls(redshift, distance.angular_diameter_mpc(values, redshift))

    @classmethod
    def if_receding(
        cls, cosmology: Callable[[], Distance], values: Values, redshift: Parameter | None
    ) -> "Site | None":
        """At a redshift that gives a distance."""
        if redshift is None or not redshift(values) > 0:
            return None
        return cls.of(cosmology(), values, redshift(values))

    @property
    def distance_cm(self) -> float:
        return self.distance_mpc * _CM_PER_MPC

    @property
    def kpc_per_arcmin(self) -> float:
        return self.distance_mpc * 1e3 * constants.arcmin

    @property
    def cm_per_arcmin(self) -> float:
        return self.distance_cm * constants.arcmin

    @property
    def norm_per_emission(self) -> float:
        """The XSPEC norm of an emission measure ∫ n_e n_H dV of 1 cm⁻³."""
        comoving_cm = self.distance_cm * (1 + self.redshift)
        return 1 / (4 * math.pi * comoving_cm**2 * XSPEC_NORM_CM5)


class Cosmology:
    """D_A(z) of an astropy cosmology, or of a built-in one by name, tabulated to 1e-7."""

    def __init__(self, cosmology: "str | FLRW" = DEFAULT_COSMOLOGY) -> None:
        model = _built_in(cosmology) if isinstance(cosmology, str) else cosmology
        #: H0 in km/s/Mpc, and the density of dark energy.
        self.constants = float(model.H0.value), float(model.Ode0)

        def mpc_per_redshift(log_one_plus_z: NDArray[np.float64]) -> NDArray[np.float64]:
            redshift = np.expm1(log_one_plus_z)
            return model.angular_diameter_distance(redshift).to_value("Mpc") / redshift

        domain = (0.0, math.log1p(REDSHIFT_RANGE.upper))
        nodes, self._step = np.linspace(*domain, 4096, retstep=True)
        series = Chebyshev.interpolate(mpc_per_redshift, deg=20, domain=domain)
        self._mpc_per_redshift = series(nodes).tolist()

    def limits(self, redshift: Parameter) -> Limits:
        return ((redshift, _COSMOLOGICAL_REDSHIFT),)

    def angular_diameter_mpc(self, values: Values, redshift: float) -> float:
        """Interpolated by hand, since NumPy's overhead would be 1.5% of a likelihood."""
        place, table = math.log1p(redshift) / float(self._step), self._mpc_per_redshift
        below = min(max(int(place), 0), len(table) - 2)
        return redshift * (table[below] + (place - below) * (table[below + 1] - table[below]))

    def least_mpc(self, bounds: Bounds, redshifts: tuple[float, float]) -> float:
        # D_A has one maximum and no minimum between any two redshifts.
        return min(self.angular_diameter_mpc({}, redshift) for redshift in redshifts)


@dataclass(frozen=True)
class LuminosityDistance:
    """A luminosity distance D_L in Mpc, whatever the redshift: D_A = D_L / (1 + z)²."""

    distance: Parameter

    def limits(self, redshift: Parameter) -> Limits:
        return ((redshift, REDSHIFT_RANGE), (self.distance, POSITIVE))

    def angular_diameter_mpc(self, values: Values, redshift: float) -> float:
        return self.distance(values) / (1 + redshift) ** 2

    def least_mpc(self, bounds: Bounds, redshifts: tuple[float, float]) -> float:
        nearest = {self.distance.name: bounds[self.distance.name][0]}
        return self.angular_diameter_mpc(nearest, max(redshifts))


def _built_in(name: str) -> "FLRW":
    # Imported here because it takes most of a second, and only clusters need it.
    from astropy.cosmology import realizations

    if name not in realizations.available:
        choices = ", ".join(realizations.available)
        raise InputError(f"cosmology: {name!r} is not known; choose from {choices}")
    return getattr(realizations, name)
