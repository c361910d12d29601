"""The model's ``absorption``. A new absorber is a key of `Absorption`, and a line of its build."""

from pydantic import field_validator

from rgsbayes.config.model.scope import Scope
from rgsbayes.source.absorbers.base import Absorber
from rgsbayes.source.absorbers.cold_gas import ColdGas
from rgsbayes.syntax.parameter_spec import ParameterSpec
from rgsbayes.syntax.quantities import Column, Redshift
from rgsbayes.syntax.section import Section

#: No real column is this small, and every one in XSPEC's unit of 1e22 cm⁻² is.
_LEAST_COLUMN_CM2 = 1e10


class _Column(Section):
    nH: Column

    @field_validator("nH")
    @classmethod
    def _not_in_xspec_units(cls, column: ParameterSpec) -> ParameterSpec:
        if column.same_as is None:
            largest = column.bounds[1] * column.quantity.dimension.base(column.unit)[1]
            if 0 < largest < _LEAST_COLUMN_CM2:
                raise ValueError(
                    f"{largest:g} cm-2 absorbs nothing. The unit is cm-2, not XSPEC's 1e22 cm-2: "
                    f"did you mean {largest * 1e22:g}?"
                )
        return column


class IntrinsicAbsorption(_Column):
    """A second column, at a redshift."""

    redshift: Redshift


class Absorption(_Column):
    """TBabs with Wilms abundances, at redshift 0."""

    intrinsic: IntrinsicAbsorption | None = None

    def build(self, scope: Scope) -> tuple[Absorber, ...]:
        absorbers = [ColdGas(scope.parameter("nH"))]
        if self.intrinsic:
            inner = scope / "intrinsic"
            absorbers.append(ColdGas(inner.parameter("nH"), inner.parameter("redshift")))
        return tuple(absorbers)
