"""What a data set may see differently from the others of a run."""

from dataclasses import dataclass

from numpy.typing import NDArray

from rgsbayes.datasets.settings import DataSettings
from rgsbayes.errors import InputError
from rgsbayes.source.components.base import Component
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Parameter
from rgsbayes.syntax.parameters import ParameterSet


@dataclass(frozen=True, eq=False)
class OwnView:
    """A factor on the source's light, an offset in Å, a velocity and perhaps a vprof."""

    scale: Parameter
    wavelength_offset: Parameter
    doppler_factor: float
    vprof: tuple[NDArray, NDArray] | None

    @classmethod
    def of(cls, settings: DataSettings, parameters: ParameterSet, source: SourceModel) -> "OwnView":
        name, vprof = settings.name, settings.own_vprof()
        if vprof and all(each.with_vprof(*vprof) is each for each in source.components):
            raise InputError(
                f"data.{name}.vprof replaces the file of a component's vprof shape, but no "
                "component has 'shape: {kind: vprof}'"
            )
        scale = parameters.reference(f"{name}.scale")
        offset = parameters.reference(f"{name}.wavelength_offset")
        return cls(scale, offset, settings.doppler_factor, vprof)

    def component(self, component: Component) -> Component:
        return component.with_vprof(*self.vprof) if self.vprof else component

    def source(self, source: SourceModel) -> SourceModel:
        return source.of(map(self.component, source.components))
