"""A factor on the light that a table, XSPEC or a user's function gives."""

from dataclasses import dataclass

import numpy as np

from rgsbayes.source.absorbers.base import Array, Shares, Steps, Transmission
from rgsbayes.source.formulas.base import Formula, physical
from rgsbayes.source.grid import PHOTON_STEP_AA, WavelengthGrid, sharpened
from rgsbayes.source.parameter import Limits, Values, check_values


@dataclass(frozen=True)
class Factor:
    """An `Absorber` whose `formula` gives the mean factor in each bin. That may exceed 1."""

    formula: Formula

    is_sharp = True

    @property
    def limits(self) -> Limits:
        return self.formula.limits

    def transmission(self, values: Values) -> Transmission:
        check_values(self.limits, values)
        return _Evaluated(self.formula, values)


@dataclass(frozen=True)
class _Evaluated:
    formula: Formula
    values: Values

    def at(self, wavelength_aa: Array) -> Shares:
        if not len(wavelength_aa):
            return np.empty(0, np.float32)
        return self._finely(wavelength_aa).at(wavelength_aa)

    def in_bins(self, edges_aa: Array) -> Shares:
        return self._finely(edges_aa).in_bins(edges_aa)

    def on_grid(self, grid: WavelengthGrid) -> Shares:
        return grid.spread(self._shares(grid.edges_aa))

    def _finely(self, covered_aa: Array) -> Steps:
        first, last = (int(end / PHOTON_STEP_AA) for end in (covered_aa.min(), covered_aa.max()))
        edges_aa = sharpened(PHOTON_STEP_AA * np.arange(first - 1, last + 3, dtype=np.float64))
        return Steps(edges_aa, self._shares(edges_aa))

    def _shares(self, edges_aa: Array) -> Shares:
        return physical(self.formula, self.values, edges_aa, "factor").astype(np.float32)
