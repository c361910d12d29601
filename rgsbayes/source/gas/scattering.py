"""Resonant scattering in a cluster: the depths of its lines, and what they do to its light."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import constants

from rgsbayes.constants import LIGHT_KM_S
from rgsbayes.errors import InputError
from rgsbayes.source.atomic.apec import ELEMENTS, ApecTable, thermal_variance_km2_s2
from rgsbayes.source.atomic.deposit import add_lines
from rgsbayes.source.atomic.ion_balance import FittedIons, IonBalance
from rgsbayes.source.atomic.resonance import IONS, RESONANCE_LINES
from rgsbayes.source.gas.abundances import Abundances, solar_factors, solar_tables
from rgsbayes.source.gas.gas import ELECTRONS_PER_HYDROGEN, Gas
from rgsbayes.source.gas.moving_photons import Scatterers
from rgsbayes.source.gas.transfer import Medium, emergent
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.parameter import NOT_NEGATIVE, Limits, Parameter, Values
from rgsbayes.source.sky.cells import ShellCells, shell_edges_arcmin

Array = NDArray[np.float64]

_SHELLS, _SAMPLES_PER_SHELL = 32, 4
SAMPLES = _SHELLS * _SAMPLES_PER_SHELL
"""The thin shells in which `Scattering.add_change` needs the gas."""
WALK_SHELLS = 256

_SAME_LINE_AA = 0.0025
#: No line reaches further from its centre than this share of its wavelength.
_WINGS = 0.04
#: π e² / (m_e c) in cm² Hz, which is the cross-section of a line with f = 1 summed over frequency.
_OSCILLATOR_CM2_HZ = math.pi * constants.value("classical electron radius") * constants.c * 1e4


class _Lines(NamedTuple):
    """`RESONANCE_LINES` as arrays, with each doublet as one line."""

    slot: NDArray[np.intp]
    ion: NDArray[np.intp]
    wavelength_aa: Array
    splitting_km2_s2: Array
    """The variance that a doublet's two wavelengths add to its profile."""
    flux: Array
    """[line, temperature], as in the APEC table."""
    of_table_line: NDArray[np.intp]
    """The resonance line that each of the table's lines belongs to, or −1."""


@dataclass(frozen=True)
class Scattering:
    """`strengths` replaces the oscillator strengths of lines, by name."""

    strengths: Mapping[str, Parameter] = field(default_factory=dict)
    ions: IonBalance = field(default_factory=FittedIons)

    @property
    def limits(self) -> Limits:
        return tuple((strength, NOT_NEGATIVE) for strength in self.strengths.values())

    def medium(
        self, values: Values, abundances: Abundances, gas: Gas, turbulence_km_s: Array, edges: Array
    ) -> Medium:
        """The opacity (π e² / m_e c) f λ n_ion of gas that fills shells between `edges`."""
        lines = _lines(abundances.table)
        strength = [
            self.strengths[line.name](values)
            if line.name in self.strengths
            else sum(line.strengths)
            for line in RESONANCE_LINES
        ]
        atoms = [solar_tables()[abundances.solar][line.element] for line in RESONANCE_LINES]
        per_hydrogen = _OSCILLATOR_CM2_HZ * lines.wavelength_aa * 1e-13 * strength * atoms  # km/s
        ions_cm3 = self.ions.fractions(gas.kt_kev)[lines.ion] * _levels(abundances, gas, lines)
        ions_cm3 *= gas.electrons_cm3 / ELECTRONS_PER_HYDROGEN
        numbers = np.array([[line.atomic_number] for line in RESONANCE_LINES])
        variance = thermal_variance_km2_s2(numbers, gas.kt_kev) + turbulence_km_s**2
        opacity = per_hydrogen[:, None] * ions_cm3 * gas.site.cm_per_arcmin
        return Medium(edges, opacity, np.sqrt(variance + lines.splitting_km2_s2[:, None]))

    @staticmethod
    def scatterers(
        medium: Medium, table: ApecTable, table_line: NDArray[np.intp], redshift: float
    ) -> Scatterers:
        """For photons whose bins hold the lines `table_line`, with −1 for the continuum."""
        lines = _lines(table)
        line_of_bin = np.where(table_line < 0, -1, lines.of_table_line[table_line])
        return Scatterers(medium, lines.wavelength_aa * (1 + redshift), line_of_bin)

    @staticmethod
    def add_change(
        spectra: NDArray[np.float32],
        medium: Medium,
        abundances: Abundances,
        gas: Gas,
        cells: ShellCells,
        grid: WavelengthGrid,
    ) -> None:
        """Add to a transparent cluster's spectra the light that scattering moves, which sums to 0.

        Only this difference is computed on coarse shells, so its error vanishes with the depth.
        """
        lines, edges = _lines(abundances.table), medium.edges_arcmin
        one_plus_z = 1 + gas.site.redshift
        seen_aa, ends_aa = one_plus_z * lines.wavelength_aa, grid.edges_aa[[0, -1]]
        near = (seen_aa > ends_aa[0] * (1 - _WINGS)) & (seen_aa < ends_aa[1] * (1 + _WINGS))
        if not near.any():
            return
        rows, shares = abundances.table.interpolation(gas.kt_kev)
        emission = lines.flux[:, rows] @ shares * _levels(abundances, gas, lines)
        emission *= solar_factors(abundances.solar)[lines.slot, None] / one_plus_z
        emission *= gas.norm_per_arcmin3 * 4 / 3 * np.pi * np.diff(edges**3)
        coarse_edges = edges[::_SAMPLES_PER_SHELL]
        coarse = Medium(
            coarse_edges,
            _by_shell(medium.opacity[near] * np.diff(edges)) / np.diff(coarse_edges),
            np.sqrt(_by_shell(medium.dispersion_km_s[near] ** 2) / _SAMPLES_PER_SHELL),
        )
        speed_km_s, seen, born = emergent(coarse, _by_shell(emission[near]))
        change = ((seen - born) @ _cell_shares(cells, edges[-1])).reshape(-1, cells.count)
        halves = np.full(len(change), 0.5, np.float32)
        for sign in (-1, 1):
            at_aa = seen_aa[near, None] * (1 + sign * speed_km_s / LIGHT_KM_S)
            add_lines(spectra, at_aa.ravel(), halves, change.astype(np.float32), grid)


def _by_shell(samples: Array) -> Array:
    return samples.reshape(len(samples), _SHELLS, _SAMPLES_PER_SHELL).sum(axis=2)


def _levels(abundances: Abundances, gas: Gas, lines: _Lines) -> Array:
    return gas.levels.reshape(len(gas.levels), -1)[np.take(abundances.slot_groups, lines.slot)]


@functools.lru_cache(maxsize=4)
def _cell_shares(cells: ShellCells, extent_arcmin: float) -> Array:
    """The share [shell, cell] of a uniform shell's light that each cell takes."""
    edges = shell_edges_arcmin(extent_arcmin, SAMPLES)
    volumes = np.diff(edges**3)
    shares = cells.shares((edges[1:] + edges[:-1]) / 2).T * volumes
    return (_by_shell(shares) / _by_shell(volumes[None])).T


@functools.lru_cache(maxsize=4)
def _lines(table: ApecTable) -> _Lines:
    of_table_line = np.full(table.line_aa.size, -1)
    peak = table.line_flux.max(axis=0)
    flux, centre_aa, splitting = [], [], []
    for index, line in enumerate(RESONANCE_LINES):
        of_ion = (table.line_element == line.atomic_number) & (table.line_ion == line.ion)
        if not of_ion.any():  # The files are of gas too cool for it, so it has no light to move.
            flux.append(np.zeros(len(table.temperatures_kev)))
            centre_aa.append(line.wavelengths_aa[0])
            splitting.append(0.0)
            continue
        found = []
        for wavelength_aa in line.wavelengths_aa:
            (near,) = np.nonzero(of_ion & (np.abs(table.line_aa - wavelength_aa) < _SAME_LINE_AA))
            if not near.size:
                raise InputError(
                    f"scattering: the AtomDB files have no line of {line.element} {line.ion} "
                    f"within {_SAME_LINE_AA} Å of {wavelength_aa} Å"
                )
            found.append(near[peak[near].argmax()])
        of_table_line[found] = index
        flux.append(table.line_flux[:, found].sum(axis=1, dtype=float))
        centre_aa.append(np.average(table.line_aa[found], weights=line.strengths))
        offsets_km_s = (table.line_aa[found] / centre_aa[-1] - 1) * LIGHT_KM_S
        splitting.append(np.average(offsets_km_s**2, weights=line.strengths))
    return _Lines(
        np.array([ELEMENTS.index(line.element) for line in RESONANCE_LINES]),
        np.array([IONS.index((line.atomic_number, line.ion)) for line in RESONANCE_LINES]),
        np.array(centre_aa),
        np.array(splitting),
        np.array(flux),
        of_table_line,
    )
