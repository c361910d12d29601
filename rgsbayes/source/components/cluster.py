"""A spherical cluster of hot gas, in three dimensions."""

import functools
import math
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import InitVar, dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rgsbayes.constants import VISIBLE_ARCMIN
from rgsbayes.errors import InputError
from rgsbayes.numerics.alias import Histograms
from rgsbayes.source.absorbers.base import Absorber
from rgsbayes.source.atomic.apec import ApecTable
from rgsbayes.source.components.base import Component, Strips, strip_zones
from rgsbayes.source.gas import scattering
from rgsbayes.source.gas.abundances import Abundances
from rgsbayes.source.gas.cooling import CoolingCore
from rgsbayes.source.gas.distance import Distance, Site
from rgsbayes.source.gas.gas import Gas
from rgsbayes.source.gas.moving_photons import MovingPhotons
from rgsbayes.source.gas.multiphase import Distribution, row_shares
from rgsbayes.source.gas.outskirts import Beyond, FixedAngle
from rgsbayes.source.gas.profiles import Profile
from rgsbayes.source.gas.quantities import (
    Quantity,
    abundance_profiles,
    abundance_ratios,
    enclosed_mass,
    thermodynamic_profiles,
)
from rgsbayes.source.gas.scattering import Scattering
from rgsbayes.source.gas.thermal import Phases, thermal_spectra, thermal_wavelengths
from rgsbayes.source.gas.transfer import Medium
from rgsbayes.source.gas.velocities import Velocities
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.parameter import (
    POSITIVE,
    Bounds,
    Limits,
    Parameter,
    Radius,
    Values,
    check_bounds,
    check_corners,
    check_values,
)
from rgsbayes.source.photons import Band, PhotonSource
from rgsbayes.source.sky.cells import Cells, ShellCells, cached_quadrature, shell_edges_arcmin
from rgsbayes.source.sky.flow_cells import FlowCells
from rgsbayes.source.sky.placement import Placement

Array = NDArray[np.float64]

_PHOTON_SHELLS = 2048
_MASS_SHELLS = 512
_LARGEST_REACH_ARCMIN = 600.0  # small angles are assumed
_UNRESOLVED_ARCMIN = 0.2  # an edge inside this is blurred too much to need finer cells
_ROUNDING = 1e-9

_two_stages = functools.lru_cache(maxsize=8)(ShellCells.two_stages)


@dataclass(frozen=True)
class Cluster(Component):
    """Gas out to `extent`, which emits n_e n_H ε(T, Z) with n_e = 1.2 n_H.

    Its photon flux is ∫ n_e n_H ε dV / (4π D_A² (1 + z)³). `bounds` are those of the priors:
    the cells reach the largest angular extent that they allow. `scattering` needs gas with one
    temperature at each radius, thermal broadening and no flow. A `placement` that stretches it
    makes an ellipsoid of the same volume, whose middle axis is the line of sight.
    """

    name: str
    redshift: Parameter
    extent: Radius
    density: Profile
    temperature: Profile
    abundances: Abundances
    distance: Distance
    bounds: InitVar[Bounds]
    distribution: Distribution | None = None
    core: CoolingCore | None = None
    velocities: Velocities = field(default_factory=Velocities)
    scattering: Scattering | None = None
    placement: Placement | None = None
    absorbers: tuple[Absorber, ...] = ()
    #: The radius of a sphere whose light and mass are reported too.
    within: Radius | None = None
    #: Whether only its `core` shines, as when that lies behind an absorber of its own.
    is_core_alone: bool = False
    shells: ShellCells = field(init=False)

    def __post_init__(self, bounds: Bounds) -> None:
        reach_arcmin = self._largest_extent_arcmin(bounds)
        nearest_arcmin = self._smallest_extent_arcmin(bounds)
        edge_moves = nearest_arcmin < 0.9 * reach_arcmin
        shells = ShellCells(reach_arcmin, nearest_arcmin if edge_moves else None)
        object.__setattr__(self, "shells", shells)
        self._check_priors(bounds)
        if self.placement:
            self.placement.check_size(self._centred_cells)

    @property
    def cells(self) -> Cells:
        return self.placement.cells(self._centred_cells) if self.placement else self._centred_cells

    @property
    def _centred_cells(self) -> Cells:
        flow = self.velocities.flow
        return self.shells if flow is None else FlowCells(self.shells, flow.axis)

    @functools.cached_property
    def limits(self) -> Limits:
        return (
            *self._geometry_limits,
            *self.density.limits,
            *self._temperature_limits,
            *self.abundances.limits,
            *(limit for profile in self.velocities.profiles for limit in profile.limits),
            *(self.scattering.limits if self.scattering else ()),
            *(self.placement.limits if self.placement else ()),
        )

    def spectra(self, values: Values, grid: WavelengthGrid) -> NDArray[np.float32]:
        site, extent_arcmin = self.geometry(values)
        if extent_arcmin > self.shells.reach_arcmin * (1 + _ROUNDING):
            raise InputError(
                f"{self.extent.name} is {extent_arcmin:.4g} arcmin at these values, beyond the "
                f"{self.shells.reach_arcmin:.4g} arcmin that the priors allow"
            )
        radius_arcmin, volume, volumes = cached_quadrature(self.shells, extent_arcmin)
        phases = self.phases(values, self.gas(values, site, radius_arcmin), volume)
        motion, shares = self.velocities, None
        if motion.vary_with_radius:
            radius_arcmin, volumes, shares = _two_stages(self.shells, extent_arcmin)
        spectra = thermal_spectra(
            self.abundances, phases, volumes, site.redshift, grid, motion.thermal
        )
        spectra = motion.moved(spectra, (values, radius_arcmin, site.kpc_per_arcmin), shares, grid)
        if self.scattering is not None:
            gas, medium = self.medium(values, scattering.SAMPLES)
            self.scattering.add_change(spectra, medium, self.abundances, gas, self.shells, grid)
        return self.placement.spectra(spectra, values) if self.placement else spectra

    def photon_source(self, values: Values, band: Band) -> PhotonSource:
        source = self._centred_photons(values, band)
        return self.placement.photon_source(source, values) if self.placement else source

    def _centred_photons(self, values: Values, band: Band) -> PhotonSource:
        """Draw a thin shell with one of the table's rows, then a wavelength, then a velocity."""
        edges_arcmin, gas = self.in_shells(values, _PHOTON_SHELLS)
        volume = 4 / 3 * np.pi * np.diff(edges_arcmin**3)
        rows, norms, levels = self.phases(values, gas, volume)
        if levels.ndim == 1:
            sets = levels[None]
        else:  # Each group of elements then has spectra of its own.
            sets, norms = np.eye(len(levels)), (levels[:, None] * norms).reshape(-1, volume.size)
        spectra = thermal_wavelengths(self.abundances, sets, rows, gas.site.redshift, band)
        motion = self.velocities
        wavelengths_aa = spectra.histograms(motion.thermal)
        row, shell = np.nonzero(norms)
        if not row.size:
            return PhotonSource(0.0, wavelengths_aa)
        flux = wavelengths_aa.totals[row] * norms[row, shell] * volume[shell]
        radii_arcmin = Histograms(
            flux[None], edges_arcmin[shell], np.diff(edges_arcmin)[shell], label=row
        )
        at_rest = (float(radii_arcmin.totals[0]), wavelengths_aa, radii_arcmin)
        if not motion.profiles and self.scattering is None:
            return PhotonSource(*at_rest)
        scatterers = None
        if self.scattering is not None:
            medium, table = self.medium(values, scattering.WALK_SHELLS)[1], self.abundances.table
            scatterers = self.scattering.scatterers(medium, table, spectra.line, gas.site.redshift)
        where = (values, gas.radius_arcmin, gas.site.kpc_per_arcmin)
        return MovingPhotons(
            *at_rest,
            nodes_arcmin=gas.radius_arcmin,
            turbulence_km_s=motion.turbulence_km_s(*where),
            speed_km_s=motion.speed_km_s(*where),
            axis=motion.flow.axis if motion.flow else None,
            scatterers=scatterers,
        )

    def finer(self, fineness: int) -> Self:
        return self._changed(shells=replace(self.shells, fineness=fineness))

    def hot_gas(self, values: Values) -> tuple[Abundances, Phases]:
        site, extent_arcmin = self.geometry(values)
        radius_arcmin, volume, _ = cached_quadrature(self.shells, extent_arcmin)
        rows, norms, levels = self.phases(values, self.gas(values, site, radius_arcmin), volume)
        if levels.ndim == 2:
            levels = levels @ (emission := norms.sum(axis=0) * volume) / emission.sum()
        return self.abundances, Phases(rows, norms @ volume[:, None], levels)

    def emitting(self, table: ApecTable) -> Self:
        # Scattering adds a change of the whole table's lines, which a part of it must not get.
        scatters = self.scattering if table.has_continuum else None
        abundances = replace(self.abundances, emissivities=table)
        return self._changed(abundances=abundances, scattering=scatters)

    def outskirts(self, share: float) -> Self | None:
        """Gas so far out is thin, and taken to be at rest and not to cool."""
        if self.is_core_alone:
            return None
        if (self.shells.nearest_edge_arcmin or self.shells.reach_arcmin) >= 0.99 * VISIBLE_ARCMIN:
            return None
        return self._changed(
            name=f"{self.name} outskirts",
            extent=FixedAngle(self.extent.name, VISIBLE_ARCMIN),
            density=Beyond(self.density, self.extent, math.sqrt(share)),
            shells=ShellCells(VISIBLE_ARCMIN),
            core=None,
            scattering=None,
            velocities=Velocities(),
        )

    def split(self, absorbers: tuple[Absorber, ...]) -> tuple[Self, Self]:
        """The gas that does not cool; and the gas that does, behind these absorbers too."""
        cooling = self._changed(
            name=f"{self.name}.cooling", absorbers=absorbers + self.absorbers, is_core_alone=True
        )
        return self._changed(core=None), cooling

    @property
    def moves(self) -> bool:
        return self.velocities.thermal or bool(self.velocities.profiles)

    def dispersion_km_s(self, values: Values) -> float:
        """Weighted by the emission measure."""
        edges_arcmin, gas = self.in_shells(values, _MASS_SHELLS)
        where = (values, gas.radius_arcmin, gas.site.kpc_per_arcmin)
        weights = gas.electrons_cm3**2 * np.diff(edges_arcmin**3) + 1e-300
        return math.sqrt(np.average(self.velocities.turbulence_km_s(*where) ** 2, weights=weights))

    def zones(self, values: Values, strips_arcmin: Strips) -> dict[str, Array]:
        """Strips are those of a centred sphere, on the sky, before any blur."""
        found = {}
        if self.within:
            radius_arcmin = self.within.arcmin(values, self.geometry(values)[0].kpc_per_arcmin)
            found["within"] = self.shells.share_within(radius_arcmin)
        if self.cells.is_round:
            found |= strip_zones(strips_arcmin, self.shells.share_between)
        copies = self.cells.count // self.shells.count
        return {name: np.tile(shares, copies) for name, shares in found.items()}

    def gas_redshift(self, values: Values) -> float:
        return self.redshift(values)

    def site(self, values: Values, cosmology: Callable[[], Distance]) -> Site:
        return Site.of(self.distance, values, self.redshift(values))

    def quantities(self, values: Values) -> Iterator[Quantity]:
        """Abundances that vary with radius are weighted by the emission measure."""
        if self.is_core_alone:
            return
        edges_arcmin, gas = self.in_shells(values, _MASS_SHELLS)
        mass = enclosed_mass(edges_arcmin, gas)
        yield Quantity("gas_mass", "solMass", mass[-1])
        if self.within:
            cubed = self.within.arcmin(values, gas.site.kpc_per_arcmin) ** 3
            yield Quantity("gas_mass_within", "solMass", np.interp(cubed, edges_arcmin**3, mass))
        levels = gas.levels
        if levels.ndim == 2:
            emission = gas.electrons_cm3**2 * np.diff(edges_arcmin**3)
            levels = levels @ emission / emission.sum()
        yield from abundance_ratios(self.abundances, levels)

    def outer_radius_kpc(self, values: Values) -> float | None:
        site, extent_arcmin = self.geometry(values)
        return None if self.is_core_alone else site.kpc_per_arcmin * extent_arcmin

    def profiles(self, values: Values, radius_kpc: Array) -> Iterator[Quantity]:
        site = self.geometry(values)[0]
        gas = self.gas(values, site, radius_kpc / site.kpc_per_arcmin)
        yield from thermodynamic_profiles(self.abundances, gas)
        edges_arcmin, in_shells = self.in_shells(values, _MASS_SHELLS)
        mass = enclosed_mass(edges_arcmin, in_shells)
        inside = np.interp(gas.radius_arcmin**3, edges_arcmin**3, mass)
        yield Quantity("enclosed_gas_mass", "solMass", inside)
        yield from abundance_profiles(self.abundances, gas)

    def geometry(self, values: Values) -> tuple[Site, float]:
        """Check the values, and give the cluster's place and its extent in arcmin."""
        check_values(self.limits, values)
        site = Site.of(self.distance, values, self.redshift(values))
        return site, self.extent.arcmin(values, site.kpc_per_arcmin)

    def gas(self, values: Values, site: Site, radius_arcmin: Array) -> Gas:
        """The gas at radii above 0, without any that is cooling out of it."""
        where = (values, radius_arcmin, site.kpc_per_arcmin)
        profiles = (self.density(*where), self.temperature(*where), self.abundances.at(*where))
        return Gas(site, radius_arcmin, *profiles)

    def in_shells(self, values: Values, count: int) -> tuple[Array, Gas]:
        """The edges in arcmin of shells that fill the cluster, and the gas midway in each."""
        site, extent_arcmin = self.geometry(values)
        edges_arcmin = shell_edges_arcmin(extent_arcmin, count)
        return edges_arcmin, self.gas(values, site, (edges_arcmin[1:] + edges_arcmin[:-1]) / 2)

    def medium(self, values: Values, shells: int) -> tuple[Gas, Medium]:
        """The gas of a cluster that scatters, and its opacity."""
        assert self.scattering is not None
        edges_arcmin, gas = self.in_shells(values, shells)
        where = (values, gas.radius_arcmin, gas.site.kpc_per_arcmin)
        turbulence = self.velocities.turbulence_km_s(*where)
        return gas, self.scattering.medium(values, self.abundances, gas, turbulence, edges_arcmin)

    def _changed(self, **changes: object) -> Self:
        """`dataclasses.replace` would need the priors' bounds, and check them all again."""
        other = copy(self)
        vars(other).update(changes)
        vars(other).pop("parameter_names", None)
        return other

    def phases(self, values: Values, gas: Gas, volume: Array) -> Phases:
        """The gas on the table's rows, per arcmin³."""
        if self.core and self.is_core_alone:
            return self.core.phases(values, self.abundances, gas, volume)
        rows, shares = row_shares(self.abundances.table, self.distribution, values, gas.kt_kev)
        phases = Phases(rows, shares * gas.norm_per_arcmin3, gas.levels)
        if self.core is None:
            return phases
        return phases.plus(self.core.phases(values, self.abundances, gas, volume))

    @property
    def _geometry_limits(self) -> Limits:
        return (*self.distance.limits(self.redshift), (self.extent, POSITIVE))

    @property
    def _temperature_limits(self) -> Limits:
        parts = (self.temperature, self.distribution, self.core)
        return tuple(limit for part in parts if part for limit in part.limits)

    def _check_priors(self, bounds: Bounds) -> None:
        """Refuse now what would stop a sampler later: a profile that can leave its range."""

        def evaluate(values: Values) -> None:
            site, extent_arcmin = self.geometry(values)
            edges_arcmin = shell_edges_arcmin(extent_arcmin, _PHOTON_SHELLS)
            radius_arcmin = np.append(edges_arcmin[1] / 2, edges_arcmin[32::32])
            gas = self.gas(values, site, radius_arcmin)
            for profile in self.velocities.profiles:
                profile(values, radius_arcmin, site.kpc_per_arcmin)
            if self.distribution or self.core:
                self.phases(values, gas, radius_arcmin**3)
            if self.scattering:
                self.scattering.ions.fractions(gas.kt_kev)

        others = (self.density, *self.abundances.profiles, *self.velocities.profiles)
        for limits in (self._temperature_limits, *(profile.limits for profile in others)):
            check_corners((*limits, *self._geometry_limits), bounds, evaluate)

    def _smallest_extent_arcmin(self, bounds: Bounds) -> float:
        lowest, highest = ({name: ends[side] for name, ends in bounds.items()} for side in (0, 1))
        redshifts = np.linspace(self.redshift(lowest), self.redshift(highest), 16).tolist()
        furthest = max(Site.of(self.distance, highest, each).kpc_per_arcmin for each in redshifts)
        return max(self.extent.arcmin(lowest, furthest), _UNRESOLVED_ARCMIN)

    def _largest_extent_arcmin(self, bounds: Bounds) -> float:
        check_bounds(self.limits, bounds)
        largest = {self.extent.name: bounds[self.extent.name][1]}
        if math.isinf(self.extent(largest)):
            raise InputError(f"the prior of {self.extent.name} needs an upper bound")
        lower, upper = self.redshift.ends(bounds)
        nearest = Site(lower, self.distance.least_mpc(bounds, (lower, upper)))
        reach_arcmin = self.extent.arcmin(largest, nearest.kpc_per_arcmin)
        if reach_arcmin > _LARGEST_REACH_ARCMIN:
            raise InputError(
                f"{self.extent.name} can reach {reach_arcmin:.3g} arcmin within the priors, more "
                f"than the {_LARGEST_REACH_ARCMIN:g} allowed; give it as an angle, or narrow the "
                "priors of the extent and of the redshift or distance"
            )
        return reach_arcmin
