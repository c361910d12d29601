"""What follows from hot gas: its mass, abundance ratios and thermodynamic profiles."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import constants

from rgsbayes.constants import ERG_PER_KEV
from rgsbayes.source.gas.abundances import Abundances
from rgsbayes.source.gas.cooling import MEAN_PARTICLE_MASS_G, SOLAR_MASS_G, cooling_function
from rgsbayes.source.gas.gas import ELECTRONS_PER_HYDROGEN, Gas
from rgsbayes.source.parameter import Parameter

_MASS_PER_ELECTRON_G = 1.17 * constants.m_p / constants.gram


class Quantity(NamedTuple):
    """A number, or a profile, at one set of parameter values."""

    name: str
    unit: str
    value: ArrayLike


def abundance_ratios(abundances: Abundances, levels: NDArray) -> Iterator[Quantity]:
    """Each named element over iron, for these levels of the groups."""
    iron = abundances.group_of("Fe")
    for symbol in abundances.elements:
        if (group := abundances.group_of(symbol)) != iron:
            yield Quantity(f"{symbol}/Fe", "", levels[group] / levels[iron])


def enclosed_mass(edges_arcmin: NDArray, gas: Gas) -> NDArray:
    """The gas inside each edge of its shells, in M☉."""
    volume_cm3 = 4 / 3 * np.pi * np.diff((edges_arcmin * gas.site.cm_per_arcmin) ** 3)
    mass_g = np.cumsum(gas.electrons_cm3 * _MASS_PER_ELECTRON_G * volume_cm3)
    return np.append(0, mass_g / SOLAR_MASS_G)


def thermodynamic_profiles(abundances: Abundances, gas: Gas) -> Iterator[Quantity]:
    _, _, electrons_cm3, kt_kev, levels = gas
    yield Quantity("temperature", "keV", kt_kev)
    yield Quantity("electron_density", "cm-3", electrons_cm3)
    yield Quantity("entropy", "keV cm2", kt_kev / electrons_cm3 ** (2 / 3))
    yield Quantity("electron_pressure", "keV cm-3", kt_kev * electrons_cm3)
    rows, shares = abundances.table.interpolation(kt_kev)
    power = (shares * cooling_function(abundances, levels)[rows]).sum(axis=0)
    heat_per_electron = 1.5 * kt_kev * ERG_PER_KEV * _MASS_PER_ELECTRON_G / MEAN_PARTICLE_MASS_G
    seconds = heat_per_electron / (electrons_cm3 / ELECTRONS_PER_HYDROGEN * power)
    yield Quantity("cooling_time", "Gyr", seconds / (constants.giga * constants.Julian_year))


def abundance_profiles(abundances: Abundances, gas: Gas) -> Iterator[Quantity]:
    """Of the named elements that vary with radius."""
    for symbol, level in abundances.elements.items():
        if not isinstance(level, Parameter):
            yield Quantity(symbol, "", gas.levels[abundances.group_of(symbol)])
