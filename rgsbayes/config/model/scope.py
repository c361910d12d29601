"""What a part of the model needs in order to build its part of the source."""

from dataclasses import dataclass, replace

from rgsbayes.config.model.cosmology import Cosmology
from rgsbayes.config.model.sky import Sky
from rgsbayes.source.atomic.apec import ApecTable
from rgsbayes.source.parameter import Parameter, Radius
from rgsbayes.syntax.parameters import ParameterSet


@dataclass(frozen=True)
class Scope:
    """The parameters under one name, such as ``icm.density``."""

    name: str
    parameters: ParameterSet
    sky: Sky
    #: The model's own emissivities, if it has any.
    atomdb: ApecTable | None = None
    #: The model's, for components that give no distance of their own.
    cosmology: Cosmology | None = None

    def __truediv__(self, key: str) -> "Scope":
        return replace(self, name=f"{self.name}.{key}")

    def parameter(self, key: str) -> Parameter:
        return self.parameters.reference(f"{self.name}.{key}")

    def optional(self, key: str) -> Parameter | None:
        """A parameter that the model may leave out."""
        return self.parameter(key) if f"{self.name}.{key}" in self.parameters.units else None

    def radius(self, key: str) -> Radius:
        radius = self.parameter(key)
        assert isinstance(radius, Radius), f"the schema does not make {key} a radius"
        return radius
