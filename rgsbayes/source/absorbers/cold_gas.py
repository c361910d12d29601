"""Absorption by cold gas: TBabs (Wilms, Allen & McCray 2000, ApJ 542, 914)."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from rgsbayes.errors import InputError
from rgsbayes.source.absorbers.base import InSeries, Transmission
from rgsbayes.source.atomic.apec import REDSHIFT_RANGE
from rgsbayes.source.atomic.tables import TBABS_FILE
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.parameter import NOT_NEGATIVE, Limits, Parameter, Values, check_values


@dataclass(frozen=True)
class ColdGas:
    """An `Absorber` that passes exp(−N_H σ), with Wilms abundances. `column` is N_H in cm⁻²."""

    column: Parameter
    redshift: Parameter | None = None

    @functools.cached_property
    def limits(self) -> Limits:
        moving = ((self.redshift, REDSHIFT_RANGE),) if self.redshift else ()
        return ((self.column, NOT_NEGATIVE), *moving)

    def transmission(self, values: Values) -> Transmission:
        check_values(self.limits, values)
        if self.redshift is None:
            return LocalColumn(self.column(values))
        if not self.column(values):
            return InSeries()
        return RedshiftedColumn(self.column(values), self.redshift(values))


class LocalColumn(NamedTuple):
    """The `Transmission` of gas at redshift 0."""

    column_cm2: float

    def at(self, wavelength_aa: NDArray[np.float64]) -> NDArray[np.float32]:
        return transmission_at(self.column_cm2, wavelength_aa)

    def in_bins(self, edges_aa: NDArray[np.float64]) -> NDArray[np.float32]:
        return mean_transmission(self.column_cm2, edges_aa)

    def on_grid(self, grid: WavelengthGrid) -> NDArray[np.float32]:
        return grid_transmission(self.column_cm2, grid)


class RedshiftedColumn(NamedTuple):
    """The `Transmission` of gas at a redshift."""

    column_cm2: float
    redshift: float

    def at(self, wavelength_aa: NDArray[np.float64]) -> NDArray[np.float32]:
        return transmission_at(self.column_cm2, wavelength_aa / (1 + self.redshift))

    def in_bins(self, edges_aa: NDArray[np.float64]) -> NDArray[np.float32]:
        """Bins move with the redshift, so a running integral is quicker than a matrix."""
        rest_aa, table_aa = edges_aa / (1 + self.redshift), _cross_sections()[0]
        _check_covered(rest_aa)
        passed_aa = np.cumsum(_table_transmission(self.column_cm2) * np.diff(table_aa))
        integral_aa = np.interp(rest_aa, table_aa, np.append(0, passed_aa))
        return np.maximum(np.diff(integral_aa) / np.diff(rest_aa), 0).astype(np.float32)

    def on_grid(self, grid: WavelengthGrid) -> NDArray[np.float32]:
        return self.in_bins(grid.edges_aa)


def transmission_at(column_cm2: float, wavelength_aa: NDArray[np.float64]) -> NDArray[np.float32]:
    """exp(−N_H σ) at single wavelengths."""
    _check_covered(wavelength_aa)
    upper_edges_aa = _cross_sections()[0][1:]
    return _table_transmission(column_cm2)[upper_edges_aa.searchsorted(wavelength_aa)]


def mean_transmission(column_cm2: float, edges_aa: NDArray[np.float64]) -> NDArray[np.float32]:
    """The mean of exp(−N_H σ) in each bin between ascending edges."""
    return _averaging_matrix(edges_aa) @ _table_transmission(column_cm2)


@functools.lru_cache(maxsize=16)
def grid_transmission(column_cm2: float, grid: WavelengthGrid) -> NDArray[np.float32]:
    """The mean transmission around each node. It is remembered, and so read-only."""
    transmission = _grid_averaging_matrix(grid) @ _table_transmission(column_cm2)
    transmission.flags.writeable = False
    return transmission


def _table_transmission(column_cm2: float) -> NDArray[np.float32]:
    return np.exp(np.float32(-column_cm2) * _cross_sections()[1])


@functools.lru_cache(maxsize=16)
def _grid_averaging_matrix(grid: WavelengthGrid) -> sparse.csr_array:
    return _averaging_matrix(grid.edges_aa)


def _averaging_matrix(edges_aa: NDArray[np.float64]) -> sparse.csr_array:
    """The part of each given bin that lies in each bin of the table."""
    _check_covered(edges_aa)
    table_aa, sigma_cm2 = _cross_sections()
    cuts_aa = np.union1d(edges_aa, np.clip(table_aa, edges_aa[0], edges_aa[-1]))
    rows = edges_aa.searchsorted(cuts_aa[:-1], side="right") - 1
    columns = table_aa.searchsorted(cuts_aa[:-1], side="right") - 1
    parts = (np.diff(cuts_aa) / np.diff(edges_aa)[rows]).astype(np.float32)
    return sparse.csr_array((parts, (rows, columns)), shape=(edges_aa.size - 1, sigma_cm2.size))


@functools.cache
def _cross_sections() -> tuple[NDArray[np.float64], NDArray[np.float32]]:
    """Bin edges in Å, and the cross-section in each bin in cm² per hydrogen atom."""
    with np.load(TBABS_FILE) as arrays:
        return arrays["edges_A"], arrays["sigma_wilm"]


def _check_covered(wavelength_aa: NDArray[np.float64]) -> None:
    lower_aa, upper_aa = _cross_sections()[0][[0, -1]]
    if np.any((wavelength_aa < lower_aa) | (wavelength_aa > upper_aa)):
        raise InputError(
            f"the band {wavelength_aa.min():.3g}–{wavelength_aa.max():.3g} Å reaches outside the "
            f"absorption table, which covers {lower_aa:.3g}–{upper_aa:.3g} Å"
        )
