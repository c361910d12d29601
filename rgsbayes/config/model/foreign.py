"""How a run file names a table model, or one of XSPEC's library."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal

from pydantic import Field

from rgsbayes.config.model.abundances import SolarTable
from rgsbayes.config.model.cosmology import build_cosmology
from rgsbayes.config.model.scope import Scope
from rgsbayes.errors import InputError
from rgsbayes.formats.ogip.table_model import read_table_model
from rgsbayes.source.formulas.table import TableFormula, TableParameter
from rgsbayes.source.formulas.xspec import Settings, XspecFormula, XspecParameter, xspec_models
from rgsbayes.source.formulas.xspec_trial import try_out
from rgsbayes.source.gas.abundances import ANDERS_GREVESSE
from rgsbayes.source.parameter import Parameter, check_bounds
from rgsbayes.syntax import quantities
from rgsbayes.syntax.fields import Name
from rgsbayes.syntax.paths import File
from rgsbayes.syntax.section import Section
from rgsbayes.syntax.text import suggestion

_USES = {True: "additive, and so a component", False: "multiplicative, and so one of the 'factors'"}
Described = Sequence[TableParameter | XspecParameter]


class TableModel(Section):
    """An OGIP table model, with its ``parameters`` by the names in the ``file``."""

    kind: Literal["table"]
    file: File
    parameters: dict[Name, quantities.Foreign] = Field(default_factory=dict)
    redshift: quantities.Redshift | None = None
    energy_scale: quantities.Positive | None = None

    def load(self, scope: Scope, is_additive: bool, is_exponential: bool = False) -> TableFormula:
        def reach(described: list[TableParameter]) -> list[tuple[float, float]]:
            given = _matched(self.parameters, described, scope)
            return [_ends(each, scope) for each in given]

        table = read_table_model(self.file, reach)
        if table.is_additive != is_additive:
            raise InputError(f"{self.file} is {_USES[table.is_additive]}")
        given = _matched(self.parameters, table.parameters, scope)
        _note_defaults(given, table.parameters, scope)
        moved = scope.optional("redshift"), scope.optional("energy_scale")
        return TableFormula(table, given, *moved, is_exponential)


class XspecModel(Section):
    """A ``model`` of XSPEC's library. ``solar`` and ``xset`` stand for its abund and xset."""

    kind: Literal["xspec"]
    model: Name
    parameters: dict[Name, quantities.Foreign] = Field(default_factory=dict)
    solar: SolarTable = ANDERS_GREVESSE
    xset: dict[Name, Annotated[str, Field(pattern=r"^[^\x00]*$")]] | None = None

    def load(self, scope: Scope, is_additive: bool) -> XspecFormula:
        models = xspec_models()
        if (model := models.get(self.model.lower())) is None:
            hint = suggestion(self.model.lower(), models, otherwise_list=False)
            raise InputError(f"XSPEC has no model '{self.model}'. {hint}")
        if model.kind not in ("add", "mul"):
            raise InputError(f"XSPEC's {model.name} is neither additive nor multiplicative")
        if (model.kind == "add") != is_additive:
            raise InputError(f"XSPEC's {model.name} is {_USES[model.kind == 'add']}")
        given = _matched(self.parameters, model.parameters, scope)
        _note_defaults(given, model.parameters, scope)
        strings = tuple((str(key), str(text)) for key, text in (self.xset or {}).items())
        cosmology = build_cosmology(scope.cosmology).constants
        formula = XspecFormula(model, given, Settings(str(self.solar), cosmology, strings))
        check_bounds(formula.limits, scope.parameters.bounds)
        try_out(formula, scope.parameters.values(), scope.parameters.bounds)
        return formula


def _matched(
    written: Mapping[str, object], described: Described, scope: Scope
) -> tuple[Parameter | float, ...]:
    """For each of a model's parameters the user's, in any letter case, or else its default."""
    names, found = [each.name for each in described], dict[int, Parameter]()
    for key in written:
        alike = [i for i, name in enumerate(names) if name == key]
        alike = alike or [i for i, name in enumerate(names) if name.lower() == key.lower()]
        if not alike:
            raise InputError(
                f"it has no parameter '{key}'. Its own are {', '.join(names) or 'none'}"
            )
        if len(alike) > 1 or alike[0] in found:
            raise InputError(f"'{key}' does not name one parameter once, of {', '.join(names)}")
        found[alike[0]] = (scope / "parameters").parameter(key)
    return tuple(found.get(index, float(each.initial)) for index, each in enumerate(described))


def _ends(given: Parameter | float, scope: Scope) -> tuple[float, float]:
    return given.ends(scope.parameters.bounds) if isinstance(given, Parameter) else (given, given)


def _note_defaults(given: Sequence[Parameter | float], described: Described, scope: Scope) -> None:
    left = [
        own for each, own in zip(given, described, strict=True) if not isinstance(each, Parameter)
    ]
    for own in left:
        if own.initial not in own.allowed:
            raise InputError(f"give {own.name}: its default, {own.initial:g}, is out of range")
    if left:
        listed = ", ".join(f"{own.name} = {own.initial:g}" for own in left)
        scope.sky.notes.append(f"{scope.name}: {listed} by default; 'parameters' sets that.")
