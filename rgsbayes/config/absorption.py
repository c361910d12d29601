"""The model's ``absorption``."""

from pydantic import field_validator

from rgsbayes.config.parameter_spec import ParameterSpec
from rgsbayes.config.quantities import Column, Redshift
from rgsbayes.config.scope import Scope
from rgsbayes.config.section import Section
from rgsbayes.source import absorption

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

    def build(self, scope: Scope) -> absorption.Absorption:
        if self.intrinsic is None:
            return absorption.Absorption(scope.parameter("nH"))
        column, redshift = map((scope / "intrinsic").parameter, ("nH", "redshift"))
        return absorption.Absorption(scope.parameter("nH"), (column, redshift))
