"""The ``factors`` that multiply the light of a component, or of them all."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import Field

from rgsbayes.config.model.foreign import TableModel, XspecModel
from rgsbayes.config.model.own import OwnFunction
from rgsbayes.config.model.scope import Scope
from rgsbayes.errors import InputError
from rgsbayes.source.absorbers import absorption_line
from rgsbayes.source.absorbers.base import Absorber
from rgsbayes.source.absorbers.factor import Factor
from rgsbayes.source.parameter import check_bounds
from rgsbayes.syntax import quantities
from rgsbayes.syntax.fields import Name, Switch
from rgsbayes.syntax.section import Section, chosen_by


class AbsorptionLine(Section):
    """A line whose optical depth is a Gaussian. Its lengths are in the rest frame."""

    kind: Literal["absorption_line"]
    wavelength: quantities.Wavelength
    equivalent_width: quantities.EquivalentWidth
    width: quantities.LineWidth = Field(0.0, validate_default=True)
    redshift: quantities.Redshift = Field(0.0, validate_default=True)

    def build(self, scope: Scope) -> Absorber:
        keys = ("wavelength", "equivalent_width", "width", "redshift")
        return absorption_line.AbsorptionLine(*map(scope.parameter, keys))


class TableFactor(TableModel):
    """XSPEC's mtable; or its etable, if the file holds optical depths and so is ``exponential``."""

    exponential: Switch = False

    def build(self, scope: Scope) -> Absorber:
        return Factor(self.load(scope, False, self.exponential))


class XspecFactor(XspecModel):
    """A multiplicative model of XSPEC's."""

    def build(self, scope: Scope) -> Absorber:
        return Factor(self.load(scope, False))


class OwnFactor(OwnFunction):
    """A Python function of the edges of wavelength bins."""

    kind: Literal["python"]

    def build(self, scope: Scope) -> Absorber:
        return Factor(self.load(scope))


_Kinds = AbsorptionLine | TableFactor | XspecFactor | OwnFactor
Factors = dict[Name, Annotated[_Kinds, chosen_by("kind", _Kinds)]]


def build_factors(written: Mapping[str, _Kinds] | None, scope: Scope) -> tuple[Absorber, ...]:
    """``scope`` is that of the key ``factors``."""
    absorbers = []
    for name, settings in (written or {}).items():
        try:
            absorbers.append(settings.build(scope / name))
            check_bounds(absorbers[-1].limits, scope.parameters.bounds)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    return tuple(absorbers)
