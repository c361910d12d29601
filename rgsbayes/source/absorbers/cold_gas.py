"""Absorption by cold gas: TBabs (Wilms, Allen & McCray 2000, ApJ 542, 914)."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rgsbayes.errors import InputError
from rgsbayes.numerics.compiled import compiled
from rgsbayes.source.absorbers.base import Array, InSeries, Shares, Steps, Transmission
from rgsbayes.source.atomic.apec import REDSHIFT_RANGE
from rgsbayes.source.atomic.tables import METALS_FILE, TBABS_FILE
from rgsbayes.source.parameter import NOT_NEGATIVE, Limits, Parameter, Range, Values, check_values

METAL_RANGE = Range(0.0, 10.0, "lie within 0–10, the abundances of the absorption table")
COVERING_RANGE = Range(0.0, 1.0, "lie within 0–1")
#: Optical depths and cross-sections are in these units, which suit single precision.
_UNIT_CM2 = 1e22
#: Below this optical depth, (1 − exp(−τ)) / τ is taken from its series.
_THIN = 0.03


@dataclass(frozen=True)
class ColdGas:
    """An `Absorber` of optical depth τ = N_H σ, with `column` in cm⁻².

    A screen passes exp(−τ), and gas that `is_mixed` with the emitter (1 − exp(−τ)) / τ. Either may
    lie before only the share `covering` of the light. Abundances are relative to Wilms's.
    """

    column: Parameter
    redshift: Parameter | None = None
    covering: Parameter | None = None
    is_mixed: bool = False
    oxygen: Parameter | None = None
    neon: Parameter | None = None
    iron: Parameter | None = None

    is_sharp = False

    @functools.cached_property
    def limits(self) -> Limits:
        ranges = (
            (self.column, NOT_NEGATIVE),
            (self.redshift, REDSHIFT_RANGE),
            (self.covering, COVERING_RANGE),
            *((each, METAL_RANGE) for each in (self.oxygen, self.neon, self.iron)),
        )
        return tuple((parameter, allowed) for parameter, allowed in ranges if parameter)

    def transmission(self, values: Values) -> Transmission:
        check_values(self.limits, values)
        if not (column := self.column(values) / _UNIT_CM2):
            return InSeries()
        metals = (each(values) if each else 1.0 for each in (self.oxygen, self.neon, self.iron))
        depth = np.float32(column) * _cross_section(*metals)
        passed = np.exp(-depth)
        if self.is_mixed:
            passed = _mixed(depth, passed)
        if self.covering:
            covering = np.float32(self.covering(values))
            passed = covering * passed + (1 - covering)
        one_plus_z = 1 + self.redshift(values) if self.redshift else 1.0
        return _WithinTheTable(_table()[0] * one_plus_z, passed)


class _WithinTheTable(Steps):
    def at(self, wavelength_aa: Array) -> Shares:
        return super().at(self._checked(wavelength_aa))

    def in_bins(self, edges_aa: Array) -> Shares:
        self._checked(edges_aa[[0, -1]])
        return super().in_bins(edges_aa)

    def _checked(self, wavelength_aa: Array) -> Array:
        lower_aa, upper_aa = self.edges_aa[0], self.edges_aa[-1]
        if np.any((wavelength_aa < lower_aa) | (wavelength_aa > upper_aa)):
            raise InputError(
                f"the band {wavelength_aa.min():.3g}–{wavelength_aa.max():.3g} Å reaches outside "
                f"the absorption table, which covers {lower_aa:.3g}–{upper_aa:.3g} Å"
            )
        return wavelength_aa


@compiled
def _mixed(depth: Shares, screen: Shares) -> Shares:
    passed, one = np.empty_like(depth), np.float32(1)
    for i in range(len(depth)):
        tau = depth[i]
        series = one - tau * (np.float32(1 / 2) - tau * np.float32(1 / 6))
        passed[i] = series if tau < _THIN else (one - screen[i]) / tau
    return passed


@functools.lru_cache(maxsize=8)
def _cross_section(oxygen: float, neon: float, iron: float) -> NDArray[np.float32]:
    """Per hydrogen atom, in each bin of the table."""
    if oxygen == neon == iron == 1:
        return _table()[1]
    metals = _metals()
    places = np.interp([oxygen, iron], metals["levels"], np.arange(len(metals["levels"])))
    across, down = np.maximum(1 - np.abs(places[:, None] - np.arange(len(metals["levels"]))), 0)
    weights = np.einsum("o,f,ofk->k", across, down, metals["weights"]).astype(np.float32)
    change = weights @ metals["spectra"] + np.float32(neon - 1) * metals["neon"]
    return np.maximum(_table()[1] + change, 0)


@functools.cache
def _table() -> tuple[Array, NDArray[np.float32]]:
    """Bin edges in Å, and the cross-section in each bin."""
    with np.load(TBABS_FILE) as arrays:
        return arrays["edges_A"], arrays["sigma_wilm"] * np.float32(_UNIT_CM2)


@functools.cache
def _metals() -> dict[str, NDArray]:
    with np.load(METALS_FILE) as arrays:
        return dict(arrays)
