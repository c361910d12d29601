"""The schema of a whole run file."""

from typing import Any

from pydantic import Field, field_validator

from rgsbayes.config.likelihood import LikelihoodSettings
from rgsbayes.config.model.model import Model
from rgsbayes.config.sampler import SamplerSettings
from rgsbayes.datasets.selection import Selection
from rgsbayes.datasets.settings import DataSettings
from rgsbayes.datasets.uncertainties import UncertaintySettings
from rgsbayes.instruments.registry import AnyDataSettings
from rgsbayes.instruments.rgs.settings.systematics import SystematicsSettings
from rgsbayes.syntax.fields import Name
from rgsbayes.syntax.paths import Folder
from rgsbayes.syntax.section import MAX_NAMES, KeyProblem, Section


class RunSettings(Section):
    """A run file, with its model inlined."""

    model: Model
    data: dict[Name, AnyDataSettings] = Field(min_length=1, max_length=MAX_NAMES)
    selection: Selection = Field(default_factory=Selection)
    likelihood: LikelihoodSettings = Field(default_factory=LikelihoodSettings)
    sampler: SamplerSettings = Field(default_factory=SamplerSettings)
    systematics: SystematicsSettings = None
    uncertainties: UncertaintySettings | None = None
    #: Overrides that give the run from which simulated data are drawn.
    truth: dict[str, Any] | None = None
    output: Folder | None = None

    @field_validator("data")
    @classmethod
    def _defaults_among_each_other(cls, data: dict[str, DataSettings]) -> dict[str, DataSettings]:
        kinds = {name: each.kind_name() for name, each in data.items()}
        return {name: each.among(name, kinds) for name, each in data.items()}

    @field_validator("model")
    @classmethod
    def _names_are_free(cls, model: Model) -> Model:
        """A component's name starts its parameters' names, which overrides share with keys."""
        for name in model.components:
            # A component of an earlier run file may be named like these keys.
            is_allowed = name in ("uncertainties", "truth")
            if not is_allowed and name in cls.field_names() | Model.field_names():
                raise KeyProblem(
                    ("components", name),
                    "this word is a key of the run file. Rename the component.",
                )
        return model
