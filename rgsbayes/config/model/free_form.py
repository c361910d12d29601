"""``kind: free_form``: its grid, its prior and the zones that are reported."""

import math
from collections.abc import Mapping
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from rgsbayes.config.model.scope import Scope
from rgsbayes.config.model.shared import Dimmed, Distant, UniformGas
from rgsbayes.constants import VISIBLE_ARCMIN
from rgsbayes.errors import InputError
from rgsbayes.inference.priors import Latent
from rgsbayes.numerics.field import LogNormalField, latent_names, matern
from rgsbayes.source.components import free_form
from rgsbayes.source.gas.distance import Distance, Site
from rgsbayes.source.gas.temperature_grid import TemperatureGrid
from rgsbayes.source.gas.zones import Zones
from rgsbayes.source.parameter import FINITE
from rgsbayes.source.sky.layouts import Blobs, Layout, Shells
from rgsbayes.syntax import quantities
from rgsbayes.syntax.fields import Integer, Number, choice_of, edges_in, number_in
from rgsbayes.syntax.parameter_spec import ParameterSpec, Quantity
from rgsbayes.syntax.section import KeyProblem, Section
from rgsbayes.syntax.units import Dimension

Geometry = Literal["shells", "map"]

MOST_CELLS = 2000
#: Defaults and limits, by geometry.
_PLACES, _MOST_PLACES = {"shells": 10, "map": 64}, {"shells": 64, "map": 250}
_TEMPERATURES = {"shells": 18, "map": 8}
_RANGES_KEV = {"shells": (0.2, 12.8), "map": (0.4, 6.4)}
_EXTENTS_ARCMIN = (0.1, 3 * VISIBLE_ARCMIN)
_ZONES_ARCMIN, _ZONES_KEV = (0.35, 1.0, 3.0), (0.4, 0.8, 1.6)
#: Added to the variance of every ln norm, so that a very smooth prior still has a factor.
_NUGGET = 1e-4

_Length = Annotated[Number, Field(ge=0.05, le=20)]
_Listed = BeforeValidator(
    lambda written: written if isinstance(written, list) else [written],
    json_schema_input_type=list[float | str] | float | str,
)


class Smoothness(Section):
    """The prior of the emission measures, which is a Gaussian process in their logarithms."""

    norm: Annotated[float, number_in("cm-5"), Field(ge=1e-12, le=1e6)] = 0.01
    norm_dex: Annotated[Number, Field(ge=0, le=3)] = 1.5
    scatter: Annotated[Number, Field(ge=0.05, le=5)] = 3.0
    space_length: _Length = 1.0
    temperature_length: _Length = 0.25

    def build(self, layout: Layout, grid: TemperatureGrid) -> LogNormalField:
        in_space = matern(layout.warped, self.space_length)
        in_temperature = matern(np.log(grid.nodes_kev)[:, None], self.temperature_length)
        covariance = self.scatter**2 * np.kron(in_space, in_temperature)
        covariance += (self.norm_dex * math.log(10)) ** 2 + _NUGGET * np.eye(len(covariance))
        typical = np.repeat(self.norm * layout.typical_shares / grid.count, grid.count)
        # The scatter would otherwise raise the mean sum above the norm.
        mean = np.log(typical) - self.scatter**2 / 2
        return LogNormalField(mean, np.linalg.cholesky(covariance))


class ReportedZones(Section):
    """Where the zones of a result meet."""

    radius: Annotated[tuple[Annotated[float, number_in("arcmin")], ...], _Listed] | None = None
    temperature: Annotated[tuple[Annotated[float, number_in("keV")], ...], _Listed] | None = None

    @model_validator(mode="after")
    def _ascend(self) -> Self:
        for key, edges in self:
            if edges and not np.all(np.diff([0, *edges]) > 0):
                raise KeyProblem(key, "the edges between zones must be above 0, and ascend")
        return self


class FreeForm(UniformGas, Distant, Dimmed):
    """A free emission measure at each place and temperature, under a prior of smoothness."""

    kind: Literal["free_form"]
    geometry: Annotated[Geometry, choice_of(Geometry)] = "shells"
    extent: quantities.Radius
    places: Annotated[Integer, Field(ge=2)] | None = None
    temperatures: Annotated[Integer, Field(ge=2, le=64)] | None = None
    temperature_range: Annotated[tuple[float, float], edges_in("keV", pair=True)] | None = None
    prior: Smoothness = Field(default_factory=Smoothness)
    zones: ReportedZones | None = None

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        if self._shape[0] > (most := _MOST_PLACES[self.geometry]):
            raise KeyProblem("places", f"with geometry: {self.geometry}, the limit is {most}")
        if math.prod(self._shape) > MOST_CELLS:
            raise ValueError(
                f"{self._shape[0]} places × {self._shape[1]} temperatures are more than the limit "
                f"of {MOST_CELLS} emission measures"
            )
        return self

    def build(self, scope: Scope) -> free_form.FreeForm:
        gas, distance = self._gas(scope), self._distance(scope)
        extent_arcmin = _fixed_extent_arcmin(scope, distance)
        layout: Layout = Shells(extent_arcmin, size=self._shape[0])
        if self.geometry == "map":
            scope.sky.need_position_angles(scope.name)
            layout = Blobs(extent_arcmin, self._shape[0])
        ends_kev = self.temperature_range or _RANGES_KEV[self.geometry]
        if not all(end in (allowed := gas["abundances"].temperature_range) for end in ends_kev):
            raise InputError(f"temperature_range must {allowed.requirement}")
        grid = TemperatureGrid(*ends_kev, self._shape[1])
        return free_form.FreeForm(
            name=scope.name,
            layout=layout,
            temperatures=grid,
            prior=self.prior.build(layout, grid),
            reported=self._zones(layout, extent_arcmin, grid),
            distance=distance,
            placement=self._placement(scope),
            absorbers=self._absorbers(scope),
            **gas,
        )

    @property
    def _shape(self) -> tuple[int, int]:
        places = self.places or _PLACES[self.geometry]
        return places, self.temperatures or _TEMPERATURES[self.geometry]

    def _zones(self, layout: Layout, extent_arcmin: float, grid: TemperatureGrid) -> Zones:
        given = self.zones or ReportedZones()
        if given.radius and given.radius[-1] >= extent_arcmin:
            raise InputError(f"zones.radius must lie inside the extent, {extent_arcmin:.3g} arcmin")
        if not all(grid.lowest_kev < each < grid.highest_kev for each in given.temperature or ()):
            raise InputError(
                f"zones.temperature must lie inside the temperature_range, {grid.lowest_kev:g} to "
                f"{grid.highest_kev:g} keV"
            )
        radii = given.radius or [each for each in _ZONES_ARCMIN if 1.3 * each < extent_arcmin]
        cuts_kev = given.temperature or _ZONES_KEV
        zones = Zones.of(layout, [*radii, extent_arcmin], grid, cuts_kev)
        if given.temperature and len(zones.cuts) < len(cuts_kev) + 2:
            raise InputError("zones.temperature leaves a zone with no bin. Give more temperatures.")
        return zones


def latents_of(components: Mapping[str, object]) -> dict[str, ParameterSpec]:
    """The parameters that free-form components add to a run's, after all the others."""
    spec = ParameterSpec(Quantity(Dimension(("",)), FINITE), "", 0.0, Latent())
    return {
        latent: spec
        for name, each in components.items()
        if isinstance(each, FreeForm)
        for latent in latent_names(name, math.prod(each._shape))
    }


def _fixed_extent_arcmin(scope: Scope, distance: Distance) -> float:
    """The grid cannot move, so a length becomes an angle at the middle of the priors."""
    extent, parameters = scope.radius("extent"), scope.parameters
    if parameters.is_free(extent.name):
        raise InputError("the extent fixes the grid, so it cannot be free")
    middle = parameters.from_vector([each.prior.from_unit(0.5) for each in parameters.free])
    kpc_per_arcmin = Site.of(distance, middle, scope.parameter("redshift")(middle)).kpc_per_arcmin
    if not (extent.angular or kpc_per_arcmin > 0):
        raise InputError("at this redshift, an extent that is a length needs a distance")
    extent_arcmin = extent.arcmin(middle, kpc_per_arcmin)
    if not _EXTENTS_ARCMIN[0] <= extent_arcmin <= _EXTENTS_ARCMIN[1]:
        raise InputError(
            f"the extent is {extent_arcmin:.3g} arcmin, but it must lie within "
            f"{_EXTENTS_ARCMIN[0]:g}–{_EXTENTS_ARCMIN[1]:g}. A bare number is in kpc."
        )
    return extent_arcmin
