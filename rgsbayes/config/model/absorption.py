"""Cold gas: the ``absorption`` of the model, of a component, or of a cluster's cooling gas."""

from dataclasses import replace
from typing import Annotated, Literal

from pydantic import field_validator

from rgsbayes.config.model.scope import Scope
from rgsbayes.source.absorbers.base import Absorber
from rgsbayes.source.absorbers.cold_gas import ColdGas
from rgsbayes.source.parameter import Parameter
from rgsbayes.syntax.fields import choice_of
from rgsbayes.syntax.parameter_spec import ParameterSpec
from rgsbayes.syntax.quantities import AbsorbingMetal, Column, Covering, Redshift
from rgsbayes.syntax.section import Section

#: No real column is this small, and every one in XSPEC's unit of 1e22 cm⁻² is.
_LEAST_COLUMN_CM2 = 1e10


_Geometry = Literal["screen", "mixed"]


class AbsorbingMetals(Section):
    """Relative to the abundances of Wilms et al. (2000)."""

    O: AbsorbingMetal | None = None  # noqa: E741
    Ne: AbsorbingMetal | None = None
    Fe: AbsorbingMetal | None = None

    @classmethod
    def standard_key(cls, key: str) -> str:
        return key.capitalize()


class _Column(Section):
    nH: Column
    covering: Covering | None = None
    geometry: Annotated[_Geometry, choice_of(_Geometry)] | None = None
    abundances: AbsorbingMetals | None = None

    @field_validator("nH")
    @classmethod
    def _not_in_xspec_units(cls, column: ParameterSpec) -> ParameterSpec:
        if not column.follows:
            largest = column.bounds[1] * column.quantity.dimension.base(column.unit)[1]
            if 0 < largest < _LEAST_COLUMN_CM2:
                raise ValueError(
                    f"{largest:g} cm-2 absorbs nothing. The unit is cm-2, not XSPEC's 1e22 cm-2: "
                    f"did you mean {largest * 1e22:g}?"
                )
        return column

    def _gas(self, scope: Scope, redshift: Parameter | None) -> ColdGas:
        oxygen, neon, iron = map((scope / "abundances").optional, ("O", "Ne", "Fe"))
        column, covering = scope.parameter("nH"), scope.optional("covering")
        return ColdGas(column, redshift, covering, self.geometry == "mixed", oxygen, neon, iron)


class OwnAbsorption(_Column):
    """TBabs before one component, by default at its redshift."""

    redshift: Redshift | None = None

    def build(self, scope: Scope, otherwise: Parameter | None) -> ColdGas:
        return replace(self._gas(scope, scope.optional("redshift") or otherwise), is_quick=True)


class IntrinsicAbsorption(_Column):
    """A second column before all components, at a redshift."""

    redshift: Redshift


class Absorption(_Column):
    """TBabs before all components, at redshift 0."""

    intrinsic: IntrinsicAbsorption | None = None

    def build(self, scope: Scope) -> tuple[Absorber, ...]:
        """The Galactic column, and then any intrinsic one."""
        absorbers = [self._gas(scope, None)]
        if self.intrinsic:
            inner = scope / "intrinsic"
            absorbers.append(self.intrinsic._gas(inner, inner.parameter("redshift")))
        return tuple(absorbers)
