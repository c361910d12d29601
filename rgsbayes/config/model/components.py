"""The kinds of component. A new one is a section with ``build``, added to the union."""

from dataclasses import replace
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from rgsbayes.config.model.abundances import Abundances
from rgsbayes.config.model.cooling import Cooling
from rgsbayes.config.model.foreign import TableModel, XspecModel
from rgsbayes.config.model.free_form import FreeForm
from rgsbayes.config.model.multiphase import Distribution
from rgsbayes.config.model.own import OwnFunction
from rgsbayes.config.model.placement import Ellipse
from rgsbayes.config.model.profiles import DENSITY, DensityProfile, Measure, TemperatureProfile
from rgsbayes.config.model.scattering import SwitchedScattering
from rgsbayes.config.model.scope import Scope
from rgsbayes.config.model.shapes import Image, Point, Shape
from rgsbayes.config.model.shared import Dimmed, Distant, UniformGas
from rgsbayes.config.model.velocities import Velocities
from rgsbayes.inference.priors import Normal
from rgsbayes.source.components import cluster, cooling_flow, line, own, plasma, power_law
from rgsbayes.source.components.base import Component
from rgsbayes.source.gas import cooling, multiphase
from rgsbayes.source.parameter import Parameter
from rgsbayes.syntax import quantities
from rgsbayes.syntax.parameter_spec import ParameterSpec
from rgsbayes.syntax.section import KeyProblem, chosen_by


def _distribution(written: Distribution | None, scope: Scope) -> multiphase.Distribution | None:
    return written.build(scope / "distribution") if written else None


class Cluster(Distant, Dimmed):
    """Spherical or ellipsoidal gas out to ``extent``, projected on the sky."""

    kind: Literal["cluster"]
    extent: quantities.Radius
    density: DensityProfile
    temperature: TemperatureProfile
    abundances: Abundances = Field(default_factory=Abundances)
    distribution: Distribution | None = None
    cooling: Cooling | None = None
    velocities: Velocities | None = None
    scattering: SwitchedScattering | None = None
    ellipse: Ellipse | None = None
    within: quantities.Radius | None = None

    @model_validator(mode="after")
    def _parts_go_together(self) -> Self:
        if self.cooling and not self.cooling.radius:
            raise KeyProblem(("cooling", "radius"), "this key is required in a cluster")
        motion = self.velocities or Velocities()
        if self.ellipse and (motion.radial_flow or motion.rotation):
            flow = "rotation" if motion.rotation else "radial_flow"
            raise KeyProblem("ellipse", f"cannot be combined with '{flow}', which needs a sphere")
        if not (self.scattering and self.scattering.enabled):
            return self
        if motion.thermal is False:
            raise KeyProblem(("velocities", "thermal"), "scattering needs thermal broadening")
        for key, _ in (*self.entries(), *motion.entries()):
            if key in ("distribution", "cooling", "radial_flow", "rotation", "ellipse"):
                raise KeyProblem("scattering", f"cannot be combined with '{key}'")
        return self

    @field_validator("within")
    @classmethod
    def _only_reported(cls, radius: ParameterSpec) -> ParameterSpec:
        if radius.prior:
            raise ValueError("only says what is reported, so it cannot be free")
        return radius

    def parts(self, scope: Scope) -> tuple[Component, ...]:
        whole = self.build(scope)
        if not (self.cooling and self.cooling.absorption):
            return (whole,)
        inner = scope / "cooling" / "absorption"
        return whole.split((self.cooling.absorption.build(inner, whole.redshift),))

    def build(self, scope: Scope) -> cluster.Cluster:
        abundances = self.abundances.build(scope / "abundances")
        temperatures = Measure("keV", abundances.temperature_range)
        core = scattering = None
        if self.cooling:
            inner = scope / "cooling"
            core = cooling.CoolingCore(self.cooling.build(inner), inner.radius("radius"))
        if self.scattering and self.scattering.enabled:
            scattering = self.scattering.build(scope / "scattering")
        motion = self.velocities or Velocities()
        return cluster.Cluster(
            name=scope.name,
            redshift=scope.parameter("redshift"),
            extent=scope.radius("extent"),
            density=self.density.build(scope / "density", DENSITY),
            temperature=self.temperature.build(scope / "temperature", temperatures),
            abundances=abundances,
            distance=self._distance(scope),
            bounds=scope.parameters.bounds,
            distribution=_distribution(self.distribution, scope),
            core=core,
            velocities=motion.build(scope / "velocities", scatters=scattering is not None),
            scattering=scattering,
            placement=self._placement(scope, self.ellipse),
            absorbers=self._absorbers(scope),
            within=scope.radius("within") if self.within else None,
        )


class _Shaped(Dimmed):
    shape: Shape = Field(default_factory=lambda: Point(kind="point"))

    @model_validator(mode="after")
    def _placed_once(self) -> Self:
        if self.position and isinstance(self.shape, Image):
            raise KeyProblem("position", "an image's WCS places it. To move it, give an 'offset'.")
        return self

    def _on_sky(self, scope: Scope, redshift: Parameter | None = None) -> dict[str, Any]:
        """The arguments that every `ShapedComponent` takes."""
        shape = self.shape.build(scope / "shape")
        placed = {"name": scope.name, "shape": shape, "placement": self._placement(scope)}
        return placed | {"absorbers": self._absorbers(scope, redshift)}


class _Thermal(UniformGas, _Shaped):
    def _shared(self, scope: Scope) -> dict[str, Any]:
        """The arguments that every `ThermalComponent` takes."""
        return self._on_sky(scope) | self._gas(scope)


class Plasma(_Thermal):
    """Gas at one temperature, as XSPEC's vapec, or in a ``distribution`` about it."""

    kind: Literal["plasma"]
    kT: quantities.Temperature
    norm: quantities.PlasmaNorm
    redshift: quantities.Redshift = Field(0.0, validate_default=True)
    distribution: Distribution | None = None

    def build(self, scope: Scope) -> Component:
        gas = plasma.Plasma(
            kt=scope.parameter("kT"),
            norm=scope.parameter("norm"),
            distribution=_distribution(self.distribution, scope),
            **self._shared(scope),
        )
        if self.distribution:
            gas.check(scope.parameters.bounds)
        return gas


class CoolingFlow(_Thermal, Distant):
    """Cooling gas alone, with one spectrum."""

    kind: Literal["cooling_flow"]
    cooling: Cooling

    @model_validator(mode="after")
    def _stands_alone(self) -> Self:
        if not self.cooling.highest:
            raise KeyProblem(("cooling", "highest"), "this key is required outside a cluster")
        if self.cooling.radius:
            raise KeyProblem(("cooling", "radius"), "only a cluster has one; give a 'shape'")
        if self.cooling.absorption:
            raise KeyProblem(("cooling", "absorption"), "give it to the component itself")
        return self

    def build(self, scope: Scope) -> Component:
        flow = cooling_flow.CoolingFlow(
            cooling=self.cooling.build(scope / "cooling"),
            distance=self._distance(scope),
            **self._shared(scope),
        )
        flow.check(scope.parameters.bounds)
        return flow


class OwnSpectrum(_Shaped, OwnFunction):
    """A Python function of the edges of wavelength bins."""

    kind: Literal["python"]

    def build(self, scope: Scope) -> Component:
        return own.OwnSpectrum(function=self.load(scope), **self._on_sky(scope))


class TableSpectrum(_Shaped, TableModel):
    """XSPEC's atable."""

    norm: quantities.NotNegative

    def build(self, scope: Scope) -> Component:
        norm, redshift = scope.parameter("norm"), scope.optional("redshift")
        return own.OwnSpectrum(
            function=self.load(scope, True), norm=norm, redshift=redshift, **self._on_sky(scope)
        )


class XspecSpectrum(_Shaped, XspecModel):
    """An additive model of XSPEC's."""

    norm: quantities.NotNegative

    def build(self, scope: Scope) -> Component:
        formula = self.load(scope, True)
        pairs = zip(formula.model.parameters, formula.given, strict=True)
        given = next((each for of, each in pairs if of.name.lower() == "redshift"), None)
        redshift = given if isinstance(given, Parameter) else None
        return own.OwnSpectrum(
            function=formula,
            norm=scope.parameter("norm"),
            redshift=redshift,
            **self._on_sky(scope, redshift),
        )


class Line(_Shaped):
    """A Gaussian line, whose flux may have either sign."""

    kind: Literal["line"]
    wavelength: quantities.Wavelength
    flux: quantities.PhotonFlux
    width: quantities.LineWidth | None = None
    redshift: quantities.Redshift | None = None

    @model_validator(mode="after")
    def _emission_unless_said(self) -> Self:
        """A normal prior about a positive flux is cut at 0, unless it has ``bounds``."""
        prior = self.flux.prior
        if self.flux.cut or not isinstance(prior, Normal) or prior.mean < 0:
            return self
        flux = replace(self.flux, prior=replace(prior, lower=max(prior.lower, 0.0)))
        return self.model_copy(update={"flux": flux})

    def build(self, scope: Scope) -> Component:
        return line.Line(
            wavelength=scope.parameter("wavelength"),
            flux=scope.parameter("flux"),
            width=scope.optional("width"),
            redshift=scope.optional("redshift"),
            **self._on_sky(scope),
        )


class PowerLaw(_Shaped):
    """norm (E / 1 keV)^(−index), as XSPEC's powerlaw."""

    kind: Literal["power_law"]
    index: quantities.AnyNumber
    norm: quantities.PhotonFluxDensity

    def build(self, scope: Scope) -> Component:
        return power_law.PowerLaw(
            index=scope.parameter("index"),
            norm=scope.parameter("norm"),
            **self._on_sky(scope),
        )


_Components = (
    Cluster
    | Plasma
    | CoolingFlow
    | Line
    | PowerLaw
    | OwnSpectrum
    | TableSpectrum
    | XspecSpectrum
    | FreeForm
)
AnyComponent = Annotated[_Components, chosen_by("kind", _Components)]
