"""The run file's ``sampler`` section."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from rgsbayes.inference.samplers.registry import SAMPLERS
from rgsbayes.syntax.fields import Count, Integer, Seed, Switch, choice_of, number_in
from rgsbayes.syntax.section import Section

if TYPE_CHECKING:
    SamplerName = str
else:
    SamplerName = Literal[tuple(SAMPLERS)]


class SamplerSettings(Section):
    """Which sampler draws the posterior, and when it gives up."""

    name: Annotated[SamplerName, choice_of(SamplerName)] = "emcee"
    seed: Seed = 1
    max_evaluations: Count | None = None
    checkpoint_interval: Annotated[float, number_in("s"), Field(ge=0)] = 30.0
    live_points: Annotated[Integer, Field(ge=20)] | None = None
    dynamic: Switch = False

    @model_validator(mode="after")
    def _suit_the_sampler(self) -> Self:
        for name, entry in SAMPLERS.items():
            if name != self.name and any(getattr(self, key) for key in entry.own_keys):
                keys = " and ".join(entry.own_keys)
                raise ValueError(f"{keys} are settings of {name}, not {self.name}")
        return self
