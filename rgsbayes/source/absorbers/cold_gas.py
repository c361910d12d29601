"""Absorption by cold gas: TBabs (Wilms, Allen & McCray 2000, ApJ 542, 914)."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rgsbayes.errors import InputError
from rgsbayes.numerics.compiled import compiled
from rgsbayes.source.absorbers.base import Array, InSeries, Shares, Steps, Transmission
from rgsbayes.source.atomic.apec import REDSHIFT_RANGE
from rgsbayes.source.atomic.tables import METALS_FILE, TBABS_FILE
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.parameter import (
    NOT_NEGATIVE,
    Limits,
    Parameter,
    Range,
    Values,
    check_values,
    limits_of,
)

METAL_RANGE = Range(0.0, 10.0, "lie within 0–10, the abundances of the absorption table")
COVERING_RANGE = Range(0.0, 1.0, "lie within 0–1")
#: Optical depths and cross-sections are in these units, which suit single precision.
_UNIT_CM2 = 1e22
#: Below this optical depth, (1 − exp(−τ)) / τ is taken from its series.
_THIN = 0.03
#: For a grid with a longer step, so many bins are joined wherever ln σ has a smaller curvature.
_COARSE_FROM_AA, _JOINED, _SMOOTH = 0.009, 5, 1e-4
_SHORTEST_AA, _HARD_BINS, _HARD_SLOPE = 1e-3, 1000, 3.0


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
    #: Whether folds use fewer bins where σ is smooth. That is thrice as quick, and right to 0.5%.
    is_quick: bool = False

    is_sharp = False

    @functools.cached_property
    def limits(self) -> Limits:
        ranges = (
            (self.column, NOT_NEGATIVE),
            (self.redshift, REDSHIFT_RANGE),
            (self.covering, COVERING_RANGE),
            *((each, METAL_RANGE) for each in (self.oxygen, self.neon, self.iron)),
        )
        return limits_of(ranges)

    def transmission(self, values: Values) -> Transmission:
        check_values(self.limits, values)
        if not (column := self.column(values) / _UNIT_CM2):
            return InSeries()
        oxygen, neon, iron = (p(values) if p else 1.0 for p in (self.oxygen, self.neon, self.iron))
        covering = self.covering(values) if self.covering else 1.0
        one_plus_z = 1 + self.redshift(values) if self.redshift else 1.0
        return _Column(
            column, (oxygen, neon, iron), covering, self.is_mixed, one_plus_z, self.is_quick
        )


class _Column(NamedTuple):
    column: float
    metals: tuple[float, float, float]
    covering: float
    is_mixed: bool
    one_plus_z: float
    is_quick: bool

    def at(self, wavelength_aa: Array) -> Shares:
        if not len(wavelength_aa):
            return np.empty(0, np.float32)
        steps = self._steps(wavelength_aa.min(), wavelength_aa.max())
        return steps.at(wavelength_aa / self.one_plus_z)

    def in_bins(self, edges_aa: Array) -> Shares:
        return self._steps(edges_aa[0], edges_aa[-1]).in_bins(edges_aa / self.one_plus_z)

    def on_grid(self, grid: WavelengthGrid) -> Shares:
        first_aa = grid.start_aa - grid.step_aa / 2
        is_coarse = self.is_quick and grid.step_aa > _COARSE_FROM_AA
        steps = self._steps(first_aa, first_aa + grid.size * grid.step_aa, is_coarse)
        return steps.on_grid(grid.before(self.one_plus_z))

    def _steps(self, first_aa: float, last_aa: float, is_coarse: bool = False) -> Steps:
        """In the gas's own frame."""
        edges_aa, sigma = (_coarse if is_coarse else _fine)(*self.metals)
        if first_aa < self.one_plus_z * edges_aa[0]:
            edges_aa, sigma = _continued(edges_aa, sigma)
        lower_aa, upper_aa = self.one_plus_z * edges_aa[0], self.one_plus_z * edges_aa[-1]
        if first_aa < lower_aa or last_aa > upper_aa:
            raise InputError(
                f"the band {first_aa:.3g}–{last_aa:.3g} Å reaches outside "
                f"the absorption table, which covers {lower_aa:.3g}–{upper_aa:.3g} Å"
            )
        column = np.float32(self.column)
        passed = np.exp(-column * sigma)
        if self.is_mixed or self.covering < 1:
            _thin_out(passed, column, sigma, np.float32(self.covering), self.is_mixed)
        return Steps(edges_aa, passed)


def _continued(edges_aa: Array, sigma: NDArray[np.float32]) -> tuple[Array, NDArray[np.float32]]:
    """Above the table's 20 keV there is no edge, and σ falls as a power of the energy."""
    harder_aa = np.geomspace(_SHORTEST_AA, edges_aa[0], _HARD_BINS + 1)
    ratios = (harder_aa[1:] + harder_aa[:-1]) / (edges_aa[0] + edges_aa[1])
    harder = (sigma[0] * ratios**_HARD_SLOPE).astype(np.float32)
    return np.append(harder_aa[:-1], edges_aa), np.append(harder, sigma)


@compiled
def _thin_out(
    passed: Shares, column: np.float32, sigma: Shares, covering: np.float32, is_mixed: bool
) -> None:
    """Turns what a whole screen passes into what this gas does."""
    one = np.float32(1)
    for i in range(len(passed)):
        tau, screen = column * sigma[i], passed[i]
        series = one - tau * (np.float32(1 / 2) - tau * np.float32(1 / 6))
        mixed = series if tau < np.float32(_THIN) else (one - screen) / tau
        passed[i] = one - covering + covering * (mixed if is_mixed else screen)


@functools.lru_cache(maxsize=8)
def _coarse(oxygen: float, neon: float, iron: float) -> tuple[Array, NDArray[np.float32]]:
    """As `_fine`, in a third as many bins, since only the edges need them all."""
    edges_aa, sigma = _fine(oxygen, neon, iron)
    cuts = _coarse_cuts()
    return edges_aa[cuts], (np.add.reduceat(sigma, cuts[:-1]) / np.diff(cuts)).astype(np.float32)


@functools.cache
def _coarse_cuts() -> NDArray[np.intp]:
    edges_aa, sigma = _table()
    extremes = np.log([sigma, _fine(0.1, 0.1, 0.1)[1], _fine(10, 10, 10)[1]])
    is_rough = np.abs(np.diff(extremes, 2, prepend=0, append=0)).max(axis=0) > _SMOOTH
    is_kept = np.convolve(is_rough, np.ones(2 * _JOINED + 1), "same") > 0
    is_kept |= (np.diff(edges_aa) > 0.00201) | (np.arange(len(sigma)) % _JOINED == 0)
    return np.append(np.flatnonzero(is_kept), len(sigma))


@functools.lru_cache(maxsize=8)
def _fine(oxygen: float, neon: float, iron: float) -> tuple[Array, NDArray[np.float32]]:
    """The table's edges, and the cross-section per hydrogen atom in each bin."""
    if oxygen == neon == iron == 1:
        return _table()
    metals = _metals()
    places = np.interp([oxygen, iron], metals["levels"], np.arange(len(metals["levels"])))
    across, down = np.maximum(1 - np.abs(places[:, None] - np.arange(len(metals["levels"]))), 0)
    weights = np.einsum("o,f,ofk->k", across, down, metals["weights"]).astype(np.float32)
    change = weights @ metals["spectra"] + np.float32(neon - 1) * metals["neon"]
    return _table()[0], np.maximum(_table()[1] + change, 0)


@functools.cache
def _table() -> tuple[Array, NDArray[np.float32]]:
    """Bin edges in Å, and the cross-section in each bin."""
    with np.load(TBABS_FILE) as arrays:
        return arrays["edges_A"], arrays["sigma_wilm"] * np.float32(_UNIT_CM2)


@functools.cache
def _metals() -> dict[str, NDArray]:
    with np.load(METALS_FILE) as arrays:
        return dict(arrays)
