"""What the simulator and the fold ask of a component."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rgsbayes.numerics.alias import Histograms
from rgsbayes.source.absorbers.base import Absorber
from rgsbayes.source.atomic.apec import ApecTable
from rgsbayes.source.gas.abundances import Abundances
from rgsbayes.source.gas.distance import Distance, Site
from rgsbayes.source.gas.quantities import Quantity
from rgsbayes.source.gas.thermal import Phases
from rgsbayes.source.grid import PHOTON_STEP_AA, WavelengthGrid
from rgsbayes.source.parameter import Bounds, Limits, Values, check_values
from rgsbayes.source.photons import Band, PhotonSource
from rgsbayes.source.sky.cells import Cells
from rgsbayes.source.sky.placement import Placement
from rgsbayes.source.sky.round import Round
from rgsbayes.source.sky.shapes import Point, Shape, Vprof

#: The lower and upper edge of each, across the dispersion.
Strips = Sequence[tuple[float, float]]


def strip_zones(
    strips_arcmin: Strips, share_between: Callable[[float, float], NDArray[np.float64]]
) -> dict[str, NDArray[np.float64]]:
    """The `Component.zones` that are strips."""
    return {f"in_strip[{low:g},{high:g}]": share_between(low, high) for low, high in strips_arcmin}


class Component(ABC):
    """One emitter, described twice: as a spectrum for each cell, and as photons.

    The methods that are not abstract serve the error budget, and say what a result derives from
    it besides its flux.
    """

    name: str
    #: Those that act on it alone. `SourceModel` applies them.
    absorbers: tuple[Absorber, ...]

    @property
    @abstractmethod
    def cells(self) -> Cells: ...

    @property
    @abstractmethod
    def limits(self) -> Limits:
        """Every parameter on which its light depends."""

    @abstractmethod
    def spectra(self, values: Values, grid: WavelengthGrid) -> NDArray[np.float32]:
        """Unabsorbed photons cm⁻² s⁻¹ as [node, cell], smooth in every parameter.

        A continuum is integrated over each node ± half a step. A line is spread over four
        nodes with cubic B-spline weights.
        """

    @abstractmethod
    def photon_source(self, values: Values, band: Band) -> PhotonSource:
        """Photons from the model itself, not from its cells."""

    @functools.cached_property
    def parameter_names(self) -> list[str]:
        """Of its light and its own absorbers."""
        parts = (self.limits, *(each.limits for each in self.absorbers))
        return [parameter.name for limits in parts for parameter, _ in limits]

    @property
    def moves(self) -> bool:
        """Whether its photons are shifted after they are drawn through a `Band`."""
        return False

    def dispersion_km_s(self, values: Values) -> float:
        """The width that its velocities give a line, besides the thermal one."""
        return 0.0

    def deficit(self, values: Values) -> tuple[float, float, float] | None:
        """If it is a line that takes light away: its centre and σ in Å, and the flux taken."""
        return None

    def zones(self, values: Values, strips_arcmin: Strips) -> dict[str, NDArray[np.float64]]:
        """The share of each cell that lies in some zones, by the names that results give them."""
        return {}

    def shift_weights(self, values: Values, step_aa: float) -> NDArray[np.float64] | None:
        """A vprof's weights on the first-order offsets (−k … k) × `step_aa`; else None."""
        return None

    @property
    def shift_key(self) -> Hashable:
        """Equal keys mean equal `shift_weights`."""
        return None

    def finer(self, fineness: int) -> Self:
        """With more cells, if its cells only approximate it."""
        return self

    def with_vprof(self, offset_aa: NDArray, cumulative: NDArray) -> Self:
        """With this profile in place of its own, if its shape is a vprof."""
        return self

    def hot_gas(self, values: Values) -> tuple[Abundances, Phases] | None:
        """All its gas as one place, if its light comes from an atomic table."""
        return None

    def emitting(self, table: ApecTable) -> Self:
        """The same `hot_gas` with other emissivities. It cools and scatters as before."""
        return self

    def outskirts(self, share: float) -> "Component | None":
        """That share of the light from beyond its extent, if its gas went on as far as is seen."""
        return None

    def wavelengths_aa(self, bounds: Bounds) -> tuple[float, float] | None:
        """Between which its light lies, if it is a line."""
        return None

    @property
    def is_point(self) -> bool:
        """Whether it looks like a star."""
        return self.cells.reach_arcmin == 0 and self.shift_key is None

    def gas_redshift(self, values: Values) -> float | None:
        """Where plots label the lines of hot gas, if this is any."""
        return None

    def site(self, values: Values, cosmology: Callable[[], Distance]) -> Site | None:
        """Its distance, if it has a luminosity. ``cosmology`` gives the model's."""
        return None

    def quantities(self, values: Values) -> Iterable[Quantity]:
        """Numbers, such as masses and ratios."""
        return ()

    def outer_radius_kpc(self, values: Values) -> float | None:
        """Where its `profiles` end, if it has any."""
        return None

    def profiles(self, values: Values, radius_kpc: NDArray[np.float64]) -> Iterable[Quantity]:
        return ()


@dataclass(frozen=True)
class ShapedComponent(Component):
    """A component that is one spectrum times one shape."""

    name: str
    shape: Shape = field(default=Point(), kw_only=True)
    placement: Placement | None = field(default=None, kw_only=True)
    absorbers: tuple[Absorber, ...] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        if self.placement:
            self.placement.check_size(self.shape.cells)

    @abstractmethod
    def _spectral_limits(self) -> Limits: ...

    @abstractmethod
    def _spectrum(self, values: Values, grid: WavelengthGrid) -> NDArray[np.float32]:
        """The spectrum as [node, 1]."""

    @abstractmethod
    def _wavelengths(self, values: Values, band: Band) -> Histograms:
        """The absorbed spectrum as one row, in photons cm⁻² s⁻¹."""

    @property
    def cells(self) -> Cells:
        return self.placement.cells(self.shape.cells) if self.placement else self.shape.cells

    @functools.cached_property
    def limits(self) -> Limits:
        placed = self.placement.limits if self.placement else ()
        return self._spectral_limits() + self.shape.limits + placed

    def spectra(self, values: Values, grid: WavelengthGrid) -> NDArray[np.float32]:
        check_values(self.limits, values)
        spectra = self._spectrum(values, grid)
        if isinstance(self.shape, Round):
            spectra = spectra * self.shape.shares(values)
        return self.placement.spectra(spectra, values) if self.placement else spectra

    def shift_weights(self, values: Values, step_aa: float) -> NDArray[np.float64] | None:
        return self.shape.shift_weights(values, step_aa)

    @property
    def shift_key(self) -> Hashable:
        return self.shape.key if isinstance(self.shape, Vprof) else None

    def finer(self, fineness: int) -> Self:
        if not isinstance(self.shape, Round):
            return self
        cells = replace(self.shape.cells, fineness=fineness)
        return replace(self, shape=replace(self.shape, cells=cells))

    def with_vprof(self, offset_aa: NDArray, cumulative: NDArray) -> Self:
        if not isinstance(self.shape, Vprof):
            return self
        return replace(self, shape=Vprof(offset_aa, cumulative, self.shape.scale))

    def photon_source(self, values: Values, band: Band) -> PhotonSource:
        check_values(self.limits, values)
        source = self.shape.photon_source(values, self._wavelengths(values, band))
        return self.placement.photon_source(source, values) if self.placement else source


@dataclass(frozen=True)
class BinnedComponent(ShapedComponent):
    """A shaped component whose spectrum can be integrated over any bins."""

    @abstractmethod
    def _integrals(self, values: Values, edges_aa: NDArray[np.float64]) -> NDArray[np.float64]:
        """Unabsorbed photons cm⁻² s⁻¹ in each bin."""

    def _spectrum(self, values: Values, grid: WavelengthGrid) -> NDArray[np.float32]:
        return self._integrals(values, grid.edges_aa).astype(np.float32).reshape(-1, 1)

    def _photon_edges_aa(self, band: Band) -> NDArray[np.float64]:
        bins = math.ceil((band.upper_aa - band.lower_aa) / PHOTON_STEP_AA)
        return np.linspace(band.lower_aa, band.upper_aa, bins + 1, dtype=np.float64)

    def _wavelengths(self, values: Values, band: Band) -> Histograms:
        edges_aa = self._photon_edges_aa(band)
        return Histograms(*band.continuum(edges_aa, self._integrals(values, edges_aa)[None]))
