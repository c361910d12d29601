"""The spectra of gas at several temperatures: on a grid for folds, and as photons."""

import functools
from typing import NamedTuple

import numpy as np
from numpy import float32
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import softmax

from rgsbayes.constants import LIGHT_KM_S
from rgsbayes.numerics.alias import Histograms
from rgsbayes.numerics.lanes import whole_lanes
from rgsbayes.source.atomic.apec import ApecTable, thermal_variance_km2_s2
from rgsbayes.source.atomic.deposit import LINE_REACH_STEPS, Fluxes, add_lines, rebin
from rgsbayes.source.gas.abundances import Abundances, solar_factors
from rgsbayes.source.gas.moving_photons import BroadHistograms
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.photons import Band

Array = NDArray[np.float64]

_WEAK_LINE_FLUX = 2e-4  # a peak emissivity of 2e-18 photons cm³/s, at an XSPEC norm of 1
_SPLITTING_KEV = 8.0  # a broadened line's parts are one thermal width at this temperature apart
#: A calorimeter needs more and closer parts. With these, lines are right to 1% of their peak.
_SHARP_PARTS, _SHARP_SPLITTING_KEV = 13, 4.0


class Phases(NamedTuple):
    """Gas in n places, shared among some rows of the table."""

    rows: slice
    norms: Array
    """XSPEC norms [row, n]."""
    levels: NDArray
    """Abundances [group], or [group, n] if they vary."""

    def plus(self, other: "Phases") -> "Phases":
        """With more gas of the same abundances."""
        first, end = min(self.rows.start, other.rows.start), max(self.rows.stop, other.rows.stop)
        norms = np.zeros((end - first, self.norms.shape[1]))
        for each in (self, other):
            norms[each.rows.start - first : each.rows.stop - first] += each.norms
        return Phases(slice(first, end), norms, self.levels)


def thermal_spectra(
    abundances: Abundances,
    phases: Phases,
    volumes: Array | None,
    redshift: float,
    grid: WavelengthGrid,
    thermal_broadening: bool = False,
) -> NDArray[np.float32]:
    """Photons cm⁻² s⁻¹ [node, cell]. Place n lends `volumes[n, cell]`, or else is a cell itself."""
    whole = abundances.emitting_table
    prepare = _prepared_whole if whole.has_continuum else _prepared_lines
    grouping = abundances.slot_groups, abundances.solar
    table = prepare(whole, *grouping, thermal_broadening, grid.is_sharp)
    rows, norms, levels = phases
    one_plus_z = 1 + redshift

    def in_cells(by_place: Array) -> Fluxes:
        return ((by_place if volumes is None else by_place @ volumes) / one_plus_z).astype(float32)

    own: dict[int, Fluxes] = {}
    if levels.ndim == 2:
        varying = np.flatnonzero(np.ptp(levels, axis=1)).tolist()
        own, levels = (
            {g: in_cells(norms * levels[g]) for g in varying},
            levels[:, 0].astype(float32),
        )
        levels[varying] = 0
    shared, rest = in_cells(norms), grid.before(one_plus_z)
    if own or whole_lanes(len(shared)) >= shared.shape[1]:
        return _on_grid(table, rows, levels, shared, own, rest)
    # With more cells than rows it is quicker to put each row on the grid, and to mix those.
    each = np.eye(len(shared), whole_lanes(len(shared)), dtype=float32)
    return np.matmul(_on_grid(table, rows, levels, each, own, rest)[:, : len(shared)], shared)


def _on_grid(
    table: ApecTable,
    rows: slice,
    levels: NDArray,
    norms: Fluxes,
    own: dict[int, Fluxes],
    rest: WavelengthGrid,
) -> Fluxes:
    """A group of elements has one of the ``levels``, or else its ``own`` norms [row, cell]."""
    bins, lines = table.select(
        rest.start_aa - LINE_REACH_STEPS * rest.step_aa,
        rest.start_aa + (rest.size - 1 + LINE_REACH_STEPS) * rest.step_aa,
    )
    binned, line_group = table.binned[rows, :, bins], table.line_slot[lines]
    by_row, all_norms = np.matmul(levels, binned), norms
    line_flux, strength = table.line_flux[rows, lines].T @ norms, levels.take(line_group)
    if own:
        by_row = np.vstack([by_row, *(binned[:, group] for group in own)])
        all_norms = np.vstack([norms, *own.values()])
    for group, its_norms in own.items():
        (its,) = np.nonzero(line_group == group)
        line_flux[its], strength[its] = table.line_flux[rows, lines][:, its].T @ its_norms, 1
    spectra = rebin(table.edges_aa[bins.start : bins.stop + 1], by_row.T @ all_norms, rest)
    add_lines(spectra, table.line_aa[lines], strength, line_flux, rest)
    return spectra


class BinnedSpectra(NamedTuple):
    """Absorbed photons cm⁻² s⁻¹ [spectrum, bin], where a bin of no width is a line."""

    flux: Array
    lower_aa: Array
    width_aa: Array
    line: NDArray[np.intp]
    """Each bin's line of the table, or −1."""
    element: NDArray
    """Each bin's atomic number, or 0 for the continuum."""
    kt_kev: Array
    """The mean temperature of the gas that emits, for each spectrum or for each of its bins."""

    def mixed(self, norms: Array) -> "BinnedSpectra":
        """Sums of the spectra with the weights `norms[sum, spectrum]`."""
        flux, heat = norms @ self.flux, norms @ (self.flux * self.kt_kev)
        kt_kev = np.divide(heat, flux, out=np.zeros_like(flux), where=flux > 0)
        return self._replace(flux=flux, kt_kev=kt_kev)

    def histograms(self, thermal_broadening: bool, turbulence_km_s: float = 0.0) -> Histograms:
        if not (thermal_broadening or turbulence_km_s):
            return Histograms(self.flux, self.lower_aa, self.width_aa)
        variance = thermal_broadening * thermal_variance_km2_s2(self.element, self.kt_kev)
        dispersion_km_s = np.sqrt(variance + turbulence_km_s**2)
        return BroadHistograms(self.flux, self.lower_aa, self.width_aa, dispersion_km_s)


def thermal_wavelengths(
    abundances: Abundances, levels: NDArray, rows: slice, redshift: float, band: Band
) -> BinnedSpectra:
    """The spectra of the table's `rows` at unit norm, for each set of `levels[set, group]` in turn.

    They come from the whole table, with every listed line at its exact wavelength.
    """
    table, one_plus_z = abundances.emitting_table, 1 + redshift
    slots = levels[:, abundances.slot_groups] * solar_factors(abundances.solar) / one_plus_z
    bins, lines = table.select(band.lower_aa / one_plus_z, band.upper_aa / one_plus_z)
    line = np.arange(lines.start, lines.stop)[band.holds(table.line_aa[lines] * one_plus_z)]
    continuum = band.continuum(
        table.edges_aa[bins.start : bins.stop + 1] * one_plus_z,
        np.vstack([each @ table.binned[rows, :, bins] for each in slots]),
    )
    line_emission = band.lines(
        table.line_aa[line] * one_plus_z,
        np.vstack([each[table.line_slot[line]] * table.line_flux[rows, line] for each in slots]),
    )
    flux, lower_aa, width_aa = map(np.hstack, zip(continuum, line_emission, strict=True))
    before = (len(continuum[1]), 0)
    labels = np.pad(line, before, constant_values=-1), np.pad(table.line_element[line], before)
    kt_kev = np.tile(table.temperatures_kev[rows], len(levels))[:, None]
    return BinnedSpectra(flux, lower_aa, width_aa, *labels, kt_kev)


def _prepared(
    table: ApecTable, slot_groups: tuple[int, ...], solar: str, broad: bool, sharp: bool
) -> ApecTable:
    condensed = _condensed_table(table, slot_groups, solar, 0.0 if sharp else _WEAK_LINE_FLUX)
    return _broadened_table(condensed, sharp) if broad else condensed


# An error budget asks for many small tables of lines, which must not push out the few large ones.
_prepared_whole = functools.lru_cache(maxsize=8)(_prepared)
_prepared_lines = functools.lru_cache(maxsize=512)(_prepared)


def _five_shares(variance: Array) -> Array:
    """Weights [n, part] of parts a unit apart, which have a Gaussian's first five moments."""
    far = variance**2 / 8 - variance / 24
    near = variance / 2 - 4 * far
    return np.column_stack([far, near, 1 - 2 * near - 2 * far, near, far])


def _sampled_shares(variance: Array) -> Array:
    """The same from samples of a Gaussian, whose width is chosen to give them this variance."""
    squares = (np.arange(_SHARP_PARTS) - _SHARP_PARTS // 2) ** 2

    def samples(log_steepness: Array) -> Array:
        return softmax(-np.exp(log_steepness)[:, None] * squares, axis=1)

    tried = np.linspace(3, -4, 2000)
    return samples(np.interp(np.log(variance), np.log(samples(tried) @ squares), tried))


def _broadened_table(table: ApecTable, sharp: bool) -> ApecTable:
    """The table with each line in several parts, which stand for its Gaussian."""
    splitting_kev = _SHARP_SPLITTING_KEV if sharp else _SPLITTING_KEV
    shares_for = _sampled_shares if sharp else _five_shares
    shares = shares_for(table.temperatures_kev / splitting_kev).astype(np.float32)
    offsets = np.arange(shares.shape[1]) - shares.shape[1] // 2
    spacing = np.sqrt(thermal_variance_km2_s2(table.line_element, splitting_kev)) / LIGHT_KM_S
    parts_aa = (table.line_aa * (1 + offsets[:, None] * spacing)).ravel()
    ascending = np.argsort(parts_aa, kind="stable")
    part, line = np.divmod(ascending, table.line_aa.size)
    broad = table.with_lines(line, line_aa=parts_aa[ascending])
    for flux, own in zip(broad.line_flux, shares, strict=True):  # in place, as it is large
        flux *= own[part]
    return broad


def _condensed_table(
    table: ApecTable, slot_groups: tuple[int, ...], solar: str, weak_flux: float
) -> ApecTable:
    """The APEC table with one slot for each group of elements, and only its strong lines.

    A weak line is shared between the two bins nearest to it, so as to keep its centroid. After
    rebinning it is on average as wide as a line that `add_lines` deposits on 0.01 Å nodes.
    """
    factors = solar_factors(solar).astype(np.float32)
    groups = np.array(slot_groups)
    membership = (np.arange(groups.max() + 1)[:, None] == groups) * factors
    binned = membership @ table.binned
    line_flux = table.line_flux * factors[table.line_slot]
    line_group = groups[table.line_slot]

    centres_aa = (table.edges_aa[1:] + table.edges_aa[:-1]) / 2
    weak = table.line_flux.max(axis=0) < weak_flux
    weak &= (table.line_aa > centres_aa[0]) & (table.line_aa < centres_aa[-1])
    position = np.interp(table.line_aa[weak], centres_aa, np.arange(centres_aa.size))
    next_share, below = np.modf(position)
    target = line_group[weak] * centres_aa.size + below.astype(np.intp)
    sharing = sparse.csr_array(
        (
            np.concatenate([1 - next_share, next_share]),
            (np.tile(np.flatnonzero(weak), 2), np.concatenate([target, target + 1])),
        ),
        shape=(weak.size, binned[0].size),
    )
    binned += (line_flux @ sharing).reshape(binned.shape)
    return table.with_lines(
        np.flatnonzero(~weak),
        binned=binned,
        line_slot=line_group[~weak],
        line_flux=line_flux.compress(~weak, axis=1),
    )
