"""The emissivities of a plasma in collisional equilibrium, from AtomDB 3.0.9 (APEC).

Smith et al. 2001, ApJ 556, L91; Foster et al. 2012, ApJ 756, 128.
"""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import constants

from rgsbayes.errors import InputError
from rgsbayes.numerics.compiled import compiled
from rgsbayes.source.atomic.tables import APEC_FILE, HARD_FILE
from rgsbayes.source.parameter import Range

XSPEC_NORM_CM5 = 1e14
"""The value of ∫ n_e n_H dV / (4π D_A² (1 + z)²) that XSPEC calls a norm of 1, in cm⁻⁵."""

ELEMENTS = ("H", "He", "C", "N", "O", "Ne", "Mg", "Al", "Si", "S", "Ar", "Ca", "Fe", "Ni")
"""The elements with a slot of their own in the table. One last slot holds all the others."""
ATOMIC_NUMBERS = (1, 2, 6, 7, 8, 10, 12, 13, 14, 16, 18, 20, 26, 28)
"""Those of `ELEMENTS`."""

#: Of the elements up to zinc, by atomic number. The continuum counts as number 0, and is at rest.
_ATOMIC_WEIGHTS = (
    *(np.inf, 1.008, 4.003, 6.94, 9.012, 10.81, 12.01, 14.01, 16.00, 19.00, 20.18, 22.99, 24.31),
    *(26.98, 28.09, 30.97, 32.06, 35.45, 39.95, 39.10, 40.08, 44.96, 47.87, 50.94, 52.00, 54.94),
    *(55.85, 58.93, 58.69, 63.55, 65.38),
)

TEMPERATURE_RANGE = Range(
    0.0685, 17.19, "lie within 0.0685–17.19 keV, the temperatures of the APEC table"
)
REDSHIFT_RANGE = Range(
    -0.5, 4.0, "lie between -0.5 and 4, where the APEC table covers the RGS band"
)


@dataclass(frozen=True, eq=False)
class ApecTable:
    """Rest-frame spectra in photons cm⁻² s⁻¹ at an XSPEC norm of 1, a row a temperature.

    They hold the abundances of Anders & Grevesse (1989). A slot is a set of elements.
    """

    temperatures_kev: NDArray[np.float64]
    edges_aa: NDArray[np.float64]
    binned: NDArray[np.float32]
    """[temperature, slot, bin]: the continuum and the faintest lines."""
    line_aa: NDArray[np.float64]
    """Ascending."""
    line_slot: NDArray[np.int64]
    line_flux: NDArray[np.float32]
    """[temperature, line]"""
    line_element: NDArray[np.int8]
    """The atomic number."""
    line_ion: NDArray[np.int8]
    """17 for Fe XVII."""
    temperature_range: Range = TEMPERATURE_RANGE

    def with_lines(self, lines: NDArray[np.intp], **changes: Any) -> "ApecTable":
        """A table with only these lines, in this order, and then with these changes."""
        chosen: dict[str, Any] = {
            name: getattr(self, name).take(lines, axis=-1)
            for name in ("line_aa", "line_slot", "line_flux", "line_element", "line_ion")
        }
        return replace(self, **chosen | changes)

    def only_lines(self, lines: NDArray[np.intp]) -> "ApecTable":
        """A table of these lines, with no continuum."""
        nothing = np.zeros((*self.binned.shape[:2], 1), np.float32)
        return self.with_lines(lines, edges_aa=self.edges_aa[[0, -1]], binned=nothing)

    @property
    def has_continuum(self) -> bool:
        return self.binned.shape[2] > 1

    def interpolation(self, kt_kev: NDArray[np.float64]) -> tuple[slice, NDArray[np.float64]]:
        """The rows in use, and weights [row, n] that interpolate linearly to `kt_kev[n]`."""
        first, weights = _interpolation_weights(self.temperatures_kev, kt_kev)
        return slice(first, first + len(weights)), weights

    def select(self, lower_aa: float, upper_aa: float) -> tuple[slice, slice]:
        """The bins that touch a rest-frame band, and the lines inside it."""
        if lower_aa < self.edges_aa[0] or upper_aa > self.edges_aa[-1]:
            raise InputError(
                f"at this redshift the band is {lower_aa:.3g}–{upper_aa:.3g} Å in the rest frame, "
                f"but the APEC table covers {self.edges_aa[0]:.3g}–{self.edges_aa[-1]:.3g} Å"
            )
        first_bin = self.edges_aa.searchsorted(lower_aa, side="right") - 1
        bins = slice(first_bin, self.edges_aa.searchsorted(upper_aa))
        lines = slice(self.line_aa.searchsorted(lower_aa), self.line_aa.searchsorted(upper_aa))
        return bins, lines


@functools.cache
def load_apec() -> ApecTable:
    """The shipped table, read once."""
    with np.load(APEC_FILE) as main, np.load(HARD_FILE) as hard:
        edges_aa, binned, temperatures_kev = main["edges_A"], main["binned"], main["kT_keV"]
        # A calorimeter resolves the faint lines that the main table has in its bins.
        bins = edges_aa.searchsorted(hard["line_A"], side="right") - 1
        np.subtract.at(binned.transpose(1, 2, 0), (hard["line_slot"], bins), hard["line_eps"].T)
        binned = np.concatenate([hard["binned"], np.maximum(binned, 0)], axis=2)
        edges_aa = np.append(hard["edges_A"][:-1], edges_aa)
        line_aa, slot, emissivity, element, ion = (
            np.concatenate([main[name], hard[name]], axis=-1)
            for name in ("line_A", "line_slot", "line_eps", "line_Z", "line_ion")
        )
    ascending = np.argsort(line_aa, kind="stable")
    return ApecTable(
        temperatures_kev=temperatures_kev,
        edges_aa=edges_aa,
        binned=binned * np.float32(XSPEC_NORM_CM5),
        line_aa=line_aa[ascending].astype(np.float64),
        line_slot=slot[ascending].astype(np.int64),
        line_flux=emissivity.take(ascending, axis=1) * np.float32(XSPEC_NORM_CM5),
        line_element=element[ascending],
        line_ion=ion[ascending],
    )


def thermal_variance_km2_s2(atomic_number: NDArray, kt_kev: NDArray | float) -> NDArray[np.float64]:
    """kT / m: the variance of an ion's velocity along one direction."""
    per_kev = constants.e / constants.atomic_mass / constants.kilo
    return per_kev * kt_kev / np.take(_ATOMIC_WEIGHTS, atomic_number)


@compiled
def _interpolation_weights(
    nodes: NDArray[np.float64], points: NDArray[np.float64]
) -> tuple[int, NDArray[np.float64]]:
    below = np.empty(points.size, dtype=np.int64)
    node, first, last = 0, nodes.size, 0
    for point in range(points.size):  # neighbouring points are alike, so walk from the last one
        while node > 0 and points[point] < nodes[node]:
            node -= 1
        while node < nodes.size - 2 and points[point] >= nodes[node + 1]:
            node += 1
        below[point] = node
        first, last = min(first, node), max(last, node + 1)
    weights = np.zeros((last + 1 - first, points.size))
    for point in range(points.size):
        node = below[point]
        next_share = (points[point] - nodes[node]) / (nodes[node + 1] - nodes[node])
        weights[node - first, point] = 1 - next_share
        weights[node + 1 - first, point] = next_share
    return first, weights
