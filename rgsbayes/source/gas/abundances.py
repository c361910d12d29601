"""Element abundances, relative to a solar table."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from rgsbayes.errors import InputError
from rgsbayes.source.atomic.apec import ELEMENTS, TEMPERATURE_RANGE, ApecTable, load_apec
from rgsbayes.source.atomic.tables import SOLAR_FILE
from rgsbayes.source.gas.profiles import Profile
from rgsbayes.source.parameter import NOT_NEGATIVE, Limits, Parameter, Range, Values

ANDERS_GREVESSE = "angr"
FITTABLE_ELEMENTS = ELEMENTS[1:]
"""The symbols that may be given an abundance. Hydrogen is the reference."""


@functools.cache
def solar_tables() -> dict[str, dict[str, float]]:
    """XSPEC's solar tables by name: atoms of each element per hydrogen atom."""
    block = SOLAR_FILE.read_text(encoding="utf-8").partition("#")[0]
    header, *rows = (line.split() for line in block.splitlines() if line.strip())
    return {
        row[0].rstrip(":"): dict(zip(header[1:], map(float, row[1:]), strict=True)) for row in rows
    }


def solar_factors(solar: str) -> NDArray[np.float64]:
    """A solar table divided by Anders & Grevesse's, for each slot of the APEC table.

    The elements that share the last slot are scaled together, by their total number of atoms.
    """
    table, reference = solar_tables()[solar], solar_tables()[ANDERS_GREVESSE]
    slots = [[symbol] for symbol in ELEMENTS] + [[s for s in reference if s not in ELEMENTS]]
    return np.array([sum(map(table.__getitem__, s)) / sum(reference[e] for e in s) for s in slots])


@dataclass(frozen=True)
class Abundances:
    """The abundances of a plasma.

    `default` serves the metals that `elements` does not name, and is 1 if absent. Helium is
    solar unless it is named. Elements that are given equal `Parameter`s are summed once and for
    all, which makes spectra quicker. Only a cluster's may be profiles. `atomdb` replaces the
    shipped table of the emissivities that they scale.
    """

    elements: Mapping[str, Parameter | Profile] = field(default_factory=dict)
    default: Parameter | Profile | None = None
    solar: str = ANDERS_GREVESSE
    atomdb: ApecTable | None = None
    #: Replaces the table for the emitted light alone: by a part of it, or by a perturbed copy.
    emissivities: ApecTable | None = None

    def __post_init__(self) -> None:
        if self.solar not in solar_tables():
            names = ", ".join(solar_tables())
            raise InputError(f"solar: there is no table {self.solar!r}; choose from {names}")
        for symbol, parameter in self.elements.items():
            if symbol not in FITTABLE_ELEMENTS:
                name = parameter.name if isinstance(parameter, Parameter) else symbol
                raise InputError(f"{name}: {_why_not_fittable(symbol)}")

    @property
    def table(self) -> ApecTable:
        return self.atomdb or load_apec()

    @property
    def emitting_table(self) -> ApecTable:
        return self.emissivities or self.table

    @property
    def temperature_range(self) -> Range:
        return self.atomdb.temperature_range if self.atomdb else TEMPERATURE_RANGE

    @functools.cached_property
    def _slot_parameters(self) -> tuple[Parameter | Profile | None, ...]:
        metals = (self.elements.get(symbol, self.default) for symbol in ELEMENTS[2:])
        return (None, self.elements.get("He"), *metals, self.default)

    @functools.cached_property
    def _group_parameters(self) -> tuple[Parameter | Profile | None, ...]:
        return tuple(dict.fromkeys(self._slot_parameters))

    @functools.cached_property
    def slot_groups(self) -> tuple[int, ...]:
        """For each slot of the APEC table, the group of slots whose abundance it shares."""
        return tuple(map(self._group_parameters.index, self._slot_parameters))

    @functools.cached_property
    def profiles(self) -> tuple[Profile, ...]:
        """Those abundances that vary with radius."""
        return tuple(p for p in self._group_parameters if p and not isinstance(p, Parameter))

    @property
    def limits(self) -> Limits:
        uniform = ((p, NOT_NEGATIVE) for p in self._group_parameters if isinstance(p, Parameter))
        return (*uniform, *(limit for profile in self.profiles for limit in profile.limits))

    def group_of(self, symbol: str) -> int:
        return self.slot_groups[ELEMENTS.index(symbol)]

    def by_group(self, values: Values) -> NDArray[np.float32]:
        """Each group's abundance, relative to the chosen solar table; 1 for a profile."""
        levels = [p(values) if isinstance(p, Parameter) else 1.0 for p in self._group_parameters]
        return np.array(levels, dtype=np.float32)

    def at(self, values: Values, radius_arcmin: NDArray, kpc_per_arcmin: float) -> NDArray:
        """The abundances as [group, n] at these radii, or as [group] if none of them varies."""
        levels = self.by_group(values)
        if not self.profiles:
            return levels
        by_radius = np.outer(levels, np.ones_like(radius_arcmin))
        for profile in self.profiles:
            group = self._group_parameters.index(profile)
            by_radius[group] = profile(values, radius_arcmin, kpc_per_arcmin)
        return by_radius


def _why_not_fittable(symbol: str) -> str:
    choices = ", ".join(FITTABLE_ELEMENTS)
    if symbol == "H":
        return "abundances are relative to hydrogen, so H cannot be set"
    if symbol in solar_tables()[ANDERS_GREVESSE]:
        return (
            f"the APEC table holds {symbol} only in a sum with the other rare elements, which "
            f"follows `default`; the elements that can be set are {choices}"
        )
    return f"{symbol!r} is not an element of the APEC table; choose from {choices} and default"
