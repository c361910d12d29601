"""A cluster's radial profiles. A new one is a section with ``build``, added to the unions."""

from collections.abc import Mapping
from typing import Annotated, Any, Generic, Literal, NamedTuple, Self, TypeVar, get_args

from pydantic import Field, PlainValidator, model_validator

from rgsbayes.config.model.own import OwnFunction
from rgsbayes.config.model.scope import Scope
from rgsbayes.formats.text.profile_table import read_profile
from rgsbayes.source.components import own
from rgsbayes.source.gas import profiles
from rgsbayes.source.parameter import NOT_NEGATIVE, Range
from rgsbayes.syntax import quantities
from rgsbayes.syntax.fields import Name
from rgsbayes.syntax.parameter_spec import ParameterKeys, ParameterSpec
from rgsbayes.syntax.paths import File
from rgsbayes.syntax.quantities import (
    AnyNumber,
    Density,
    NotNegative,
    Positive,
    Radius,
    Temperature,
)
from rgsbayes.syntax.section import KeyProblem, Section, chosen_by

#: The kind of parameter that a profile's levels are.
Level = TypeVar("Level")


class Measure(NamedTuple):
    """The unit and the range of what a profile describes."""

    unit: str
    allowed: Range


DENSITY = Measure("cm-3", NOT_NEGATIVE)


class Transition(Section, Generic[Level]):
    """central + (outer − central) x / (1 + x), with x = (r / radius)^slope."""

    profile: Literal["transition"]
    central: Level
    outer: Level
    radius: Radius
    slope: AnyNumber

    def build(self, scope: Scope, measure: Measure) -> profiles.Profile:
        return _transition(scope, measure)


def _transition(scope: Scope, measure: Measure) -> profiles.Transition:
    central, outer, slope = map(scope.parameter, ("central", "outer", "slope"))
    return profiles.Transition(central, outer, scope.radius("radius"), slope, measure.allowed)


class RadialPowerLaw(Section, Generic[Level]):
    """``level`` at ``radius``, varying as r^slope outside any ``core_radius``."""

    profile: Literal["power_law"]
    level: Level
    radius: Radius
    slope: AnyNumber
    core_radius: Radius | None = None

    def build(self, scope: Scope, measure: Measure) -> profiles.Profile:
        return profiles.RadialPowerLaw(
            scope.parameter("level"),
            scope.radius("radius"),
            scope.parameter("slope"),
            scope.radius("core_radius") if self.core_radius else None,
            measure.allowed,
            is_density=measure == DENSITY,
        )


class Node(Section, Generic[Level]):
    """One point of a profile."""

    radius: Radius
    level: Level


class Piecewise(Section, Generic[Level]):
    """Named points from the centre outwards, joined linearly in log r."""

    profile: Literal["nodes"]
    nodes: dict[Name, Node[Level]] = Field(min_length=1)

    def build(self, scope: Scope, measure: Measure) -> profiles.Profile:
        nodes = [scope / "nodes" / name for name in self.nodes]
        radii = tuple(node.radius("radius") for node in nodes)
        levels = tuple(node.parameter("level") for node in nodes)
        return profiles.Piecewise(radii, levels, measure.allowed)


class Tabulated(Section):
    """A text table of radii and levels, times ``scale``."""

    profile: Literal["table"]
    file: File
    scale: NotNegative = Field(1.0, validate_default=True)

    def build(self, scope: Scope, measure: Measure) -> profiles.Profile:
        radii, angular, levels = read_profile(self.file, measure.unit)
        table = (tuple(radii.tolist()), angular, tuple(levels.tolist()))
        return profiles.Tabulated(str(self.file), *table, scope.parameter("scale"), measure.allowed)


class OwnProfile(OwnFunction):
    """A Python function of the radius in kpc."""

    profile: Literal["python"]

    def build(self, scope: Scope, measure: Measure) -> profiles.Profile:
        return own.OwnProfile(self.load(scope), measure.allowed)


class _Beta(Section):
    n0: Density
    core_radius: Radius
    beta: NotNegative


def _beta(scope: Scope, suffix: str = "") -> profiles.BetaDensity:
    n0, beta = scope.parameter(f"n0{suffix}"), scope.parameter(f"beta{suffix}")
    return profiles.BetaDensity(n0, scope.radius(f"core_radius{suffix}"), beta)


class BetaDensity(_Beta):
    """n_e = n0 (1 + (r / core_radius)²)^(−3 beta / 2)."""

    profile: Literal["beta"]

    def build(self, scope: Scope, measure: Measure) -> profiles.Profile:
        return _beta(scope)


class DoubleBetaDensity(_Beta):
    """Two β models, whose squares add."""

    profile: Literal["double_beta"]
    n0_2: Density
    core_radius_2: Radius
    beta_2: NotNegative

    def build(self, scope: Scope, measure: Measure) -> profiles.Profile:
        return profiles.SummedSquares(_beta(scope), _beta(scope, "_2"))


class VikhlininDensity(_Beta):
    """The density of Vikhlinin et al. (2006), with or without its second β model."""

    profile: Literal["vikhlinin"]
    alpha: AnyNumber
    outer_radius: Radius
    epsilon: NotNegative
    gamma: Positive = Field(3.0, validate_default=True)
    n0_2: Density | None = None
    core_radius_2: Radius | None = None
    beta_2: NotNegative | None = None

    @model_validator(mode="after")
    def _whole_second_core(self) -> Self:
        missing = [key for key in ("n0_2", "core_radius_2", "beta_2") if not getattr(self, key)]
        if 0 < len(missing) < 3:
            raise KeyProblem(missing[0], "the second β model needs this key too")
        return self

    def build(self, scope: Scope, measure: Measure) -> profiles.Profile:
        alpha, epsilon, gamma = map(scope.parameter, ("alpha", "epsilon", "gamma"))
        outer = scope.radius("outer_radius")
        first = profiles.VikhlininDensity(_beta(scope), alpha, outer, epsilon, gamma)
        return profiles.SummedSquares(first, _beta(scope, "_2")) if self.n0_2 else first


class _CoolCore(Section):
    central: Temperature
    outer: Temperature
    radius: Radius
    slope: AnyNumber


class CoolCoreTemperature(_CoolCore):
    """kT = central + (outer − central) x / (1 + x), with x = (r / radius)^slope."""

    profile: Literal["cool_core"]

    def build(self, scope: Scope, measure: Measure) -> profiles.Profile:
        return _transition(scope, measure)


class VikhlininTemperature(_CoolCore):
    """A cool core times y^(−a) (1 + y^b)^(−c / b), with y = r / outer_radius."""

    profile: Literal["vikhlinin"]
    outer_radius: Radius
    a: AnyNumber
    b: Positive
    c: AnyNumber

    def build(self, scope: Scope, measure: Measure) -> profiles.Profile:
        core, outer = _transition(scope, measure), scope.radius("outer_radius")
        return profiles.VikhlininTemperature(core, outer, *map(scope.parameter, "abc"))


class ConstantTemperature(Section):
    """The same kT at every radius."""

    profile: Literal["constant"]
    kT: Temperature

    def build(self, scope: Scope, measure: Measure) -> profiles.Profile:
        return profiles.Constant(scope.parameter("kT"), measure.allowed)


def _any_of(level: Any, own_kinds: Any) -> Any:
    """The profiles of one quantity: its own kinds, and those that serve them all."""
    union = own_kinds | RadialPowerLaw[level] | Piecewise[level] | Tabulated | OwnProfile
    return Annotated[union, chosen_by("profile", union)]


def _number_or_profile(level: Any) -> Any:
    """A parameter that holds at all radii, or a profile."""
    profile = _any_of(level, Transition[level])
    read_number, pick = get_args(level)[1].func, get_args(profile)[1].func

    def read(written: object) -> object:
        keys = written.keys() if isinstance(written, Mapping) else set()
        if keys & {"profile", "radius", "nodes", "file", "function"}:
            return pick(written, None)
        return read_number(written)

    schema = float | str | ParameterKeys | get_args(profile)[0]
    return Annotated[Any, PlainValidator(read, json_schema_input_type=schema)]


def build_profile(written: Any, scope: Scope, key: str, measure: Measure) -> profiles.Profile:
    """The profile of a key that holds a parameter or a profile."""
    if isinstance(written, ParameterSpec):
        return profiles.Constant(scope.parameter(key), measure.allowed)
    return written.build(scope / key, measure)


DensityProfile: Any = _any_of(Density, BetaDensity | DoubleBetaDensity | VikhlininDensity)
TemperatureProfile: Any = _any_of(
    Temperature, CoolCoreTemperature | ConstantTemperature | VikhlininTemperature
)
AbundanceProfile: Any = _number_or_profile(NotNegative)
TurbulenceProfile: Any = _number_or_profile(quantities.Turbulence)
SpeedProfile: Any = _number_or_profile(quantities.Speed)
