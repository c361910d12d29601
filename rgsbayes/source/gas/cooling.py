"""Gas that cools at constant pressure.

A rate Ṁ radiates dL = (5/2) Ṁ k dT / (µ m_p), from the emission measure dL / Λ(T). The cooling
function Λ is bolometric, at the gas's own abundances: the table's power over 0.1–18 keV, plus
what AtomDB 3.0.9 has outside that band.
"""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import constants
from scipy.interpolate import PchipInterpolator
from scipy.special import expit

from rgsbayes.constants import ERG_PER_KEV, HC_KEV_AA
from rgsbayes.errors import InputError
from rgsbayes.source.atomic.apec import XSPEC_NORM_CM5, ApecTable
from rgsbayes.source.atomic.tables import UNSEEN_FILE
from rgsbayes.source.gas.abundances import Abundances, solar_factors
from rgsbayes.source.gas.gas import Gas
from rgsbayes.source.gas.multiphase import row_spans_kev, rows_between
from rgsbayes.source.gas.thermal import Phases
from rgsbayes.source.parameter import (
    NOT_NEGATIVE,
    POSITIVE,
    Limits,
    Parameter,
    Radius,
    Values,
)

Array = NDArray[np.float64]

MEAN_PARTICLE_MASS_G = 0.61 * constants.m_p / constants.gram
SOLAR_MASS_G = 1.98841e33
#: The power above this is in `_unseen_kev`.
_SEEN_BELOW_KEV = 18.0
_ERG_S_PER_KEV_AT_UNIT_RATE = (
    2.5 * SOLAR_MASS_G / constants.Julian_year / MEAN_PARTICLE_MASS_G * ERG_PER_KEV
)


@dataclass(frozen=True)
class Cooling:
    """Rates in M☉/yr, from the temperature `highest`, or else from that of the gas around.

    With `lowest` there is one rate, down to that temperature. Without it there is one for each
    factor of two (Peterson et al. 2003, ApJ 590, 207).
    """

    rates: tuple[Parameter, ...]
    lowest: Parameter | None = None
    highest: Parameter | None = None

    @property
    def limits(self) -> Limits:
        temperatures = ((each, POSITIVE) for each in (self.lowest, self.highest) if each)
        return (*((rate, NOT_NEGATIVE) for rate in self.rates), *temperatures)

    def emission_cm3(
        self, abundances: Abundances, values: Values, levels: NDArray, ambient_kev: Array
    ) -> tuple[slice, Array]:
        """The rows in use, and ∫ n_e n_H dV [row, n] if all the gas cooled at place n."""
        table = abundances.table
        top_kev = np.full_like(ambient_kev, self.highest(values)) if self.highest else ambient_kev
        if self.lowest is None:
            edges_kev = [top_kev / 2**step for step in range(len(self.rates) + 1)]
        else:
            if self.lowest(values) > top_kev.max():
                raise InputError(
                    f"{self.lowest.name} is not below the temperature from which the gas cools, "
                    f"which is at most {top_kev.max():.3g} keV"
                )
            edges_kev = [top_kev, np.minimum(top_kev, self.lowest(values))]
        rows = rows_between(table, edges_kev[-1].min(), top_kev.max(), self.limits)
        rate_times_span = sum(
            rate(values) * row_spans_kev(table, rows, lower, upper)
            for rate, upper, lower in zip(self.rates, edges_kev[:-1], edges_kev[1:], strict=True)
        )
        power = cooling_function(abundances, levels)[rows]
        return rows, _ERG_S_PER_KEV_AT_UNIT_RATE * rate_times_span / power


def cooling_function(abundances: Abundances, levels: NDArray) -> Array:
    """Λ [row, n] in erg cm³/s, which multiplies n_e n_H, for levels [group] or [group, n]."""
    slots = levels.reshape(len(levels), -1)[list(abundances.slot_groups)]
    return _power_by_slot(abundances.table, abundances.solar) @ slots


@functools.lru_cache(maxsize=8)
def _power_by_slot(table: ApecTable, solar: str) -> Array:
    middles_aa = (table.edges_aa[1:] + table.edges_aa[:-1]) / 2
    power = table.binned @ ((middles_aa > HC_KEV_AA / _SEEN_BELOW_KEV) / middles_aa)
    in_slot = table.line_slot[:, None] == np.arange(power.shape[1])
    power += table.line_flux @ (in_slot / table.line_aa[:, None])
    power_kev = power * (HC_KEV_AA / XSPEC_NORM_CM5) + _unseen_kev(table.temperatures_kev)
    return power_kev * solar_factors(solar) * ERG_PER_KEV


def _unseen_kev(kt_kev: Array) -> Array:
    """keV cm³/s by [temperature, slot], from 0.01 to 0.1 keV and from 18 to 100 keV."""
    with np.load(UNSEEN_FILE) as arrays:
        curves = PchipInterpolator(np.log(arrays["kT_keV"]), np.log(arrays["power"] + 1e-60))
    return np.exp(curves(np.log(kt_kev)))


_COOLING_EDGE_SLOPE = 8  # about the sharpest edge that the cells can follow


@dataclass(frozen=True)
class CoolingCore:
    """Cooling gas, added to a cluster's in proportion to n_e² / (1 + (r / radius)⁸)."""

    cooling: Cooling
    radius: Radius

    @property
    def limits(self) -> Limits:
        return (*self.cooling.limits, (self.radius, POSITIVE))

    def phases(self, values: Values, abundances: Abundances, gas: Gas, volume: Array) -> Phases:
        """Per arcmin³, where `volume[n]` is that around each of the gas's radii."""
        scaled = gas.radius_arcmin / self.radius.arcmin(values, gas.site.kpc_per_arcmin)
        weight = gas.electrons_cm3**2 * expit(-_COOLING_EDGE_SLOPE * np.log(scaled))
        if not weight @ volume > 0:
            raise InputError(f"there is no gas inside {self.radius.name} that could cool")
        rows, emission_cm3 = self.cooling.emission_cm3(abundances, values, gas.levels, gas.kt_kev)
        norms = emission_cm3 * (gas.site.norm_per_emission * weight / (weight @ volume))
        return Phases(rows, norms, gas.levels)
