"""The keys that several kinds of component share."""

from dataclasses import replace
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from rgsbayes.config.model.absorption import OwnAbsorption
from rgsbayes.config.model.abundances import Abundances
from rgsbayes.config.model.cosmology import Cosmology, build_cosmology
from rgsbayes.config.model.factors import Factors, build_factors
from rgsbayes.config.model.placement import Placed
from rgsbayes.config.model.scope import Scope
from rgsbayes.config.model.velocities import Broadening
from rgsbayes.inference.priors import Normal
from rgsbayes.source.absorbers.base import Absorber
from rgsbayes.source.components.base import Component
from rgsbayes.source.gas.distance import Distance, LuminosityDistance
from rgsbayes.source.parameter import Parameter
from rgsbayes.syntax import quantities
from rgsbayes.syntax.parameter_spec import ParameterSpec
from rgsbayes.syntax.section import KeyProblem, Section


class Dimmed(Placed):
    """A component, which may have absorbers of its own."""

    absorption: OwnAbsorption | None = None
    factors: Factors | None = None

    def build(self, scope: Scope) -> Component:
        raise NotImplementedError

    def parts(self, scope: Scope) -> tuple[Component, ...]:
        """What it is to the source, which as a rule is one component."""
        return (self.build(scope),)

    def _absorbers(self, scope: Scope, redshift: Parameter | None = None) -> tuple[Absorber, ...]:
        """``redshift`` is the component's, if no key of that name gives it."""
        factors = build_factors(self.factors, scope / "factors")
        if not self.absorption:
            return factors
        redshift = redshift or scope.optional("redshift")
        return (self.absorption.build(scope / "absorption", redshift), *factors)


class Distant(Section):
    """A component whose brightness follows from its distance."""

    redshift: quantities.Redshift
    cosmology: Cosmology | None = None
    distance: quantities.Distance | None = None

    @model_validator(mode="after")
    def _one_distance(self) -> Self:
        if self.cosmology and self.distance:
            raise KeyProblem("distance", "'cosmology' already gives the distance. Keep one.")
        return self

    @model_validator(mode="after")
    def _receding_without_a_distance(self) -> Self:
        """A distance from the redshift needs z > 0, so a normal prior is cut there."""
        prior = self.redshift.prior
        if self.distance or not isinstance(prior, Normal):
            return self
        receding = replace(prior, lower=max(prior.lower, 1e-6 * prior.sd))
        redshift = replace(self.redshift, prior=receding)
        return self.model_copy(update={"redshift": redshift})

    def _distance(self, scope: Scope) -> Distance:
        if self.distance:
            return LuminosityDistance(scope.parameter("distance"))
        return build_cosmology(self.cosmology or scope.cosmology)


class UniformGas(Section):
    """Gas with the same abundances and velocities everywhere."""

    abundances: Abundances = Field(default_factory=Abundances)
    velocities: Broadening | None = None

    @field_validator("abundances")
    @classmethod
    def _uniform(cls, abundances: Abundances) -> Abundances:
        for key, level in abundances.levels().items():
            if not isinstance(level, ParameterSpec):
                raise KeyProblem(key, "only a cluster's abundances can vary with radius")
        return abundances

    def _gas(self, scope: Scope) -> dict[str, Any]:
        """The arguments that every component of such gas takes."""
        motion = self.velocities or Broadening()
        return {
            "redshift": scope.parameter("redshift"),
            "abundances": self.abundances.build(scope / "abundances"),
            "thermal_broadening": motion.thermal,
            "turbulence": motion.turbulence and (scope / "velocities").parameter("turbulence"),
        }
