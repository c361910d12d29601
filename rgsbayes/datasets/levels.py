"""The level of a background, which is a parameter of its data set."""

from typing import Annotated

from pydantic import AfterValidator, TypeAdapter

from rgsbayes.syntax.parameter_spec import ParameterSpec
from rgsbayes.syntax.quantities import NotNegative

DEFAULT_LEVEL = {"log_uniform": [0.1, 10], "value": 1}


def _plain_number(level: ParameterSpec) -> ParameterSpec:
    if level.unit:
        raise ValueError("a background level is a plain number")
    return level


Level = Annotated[NotNegative, AfterValidator(_plain_number)]


def default_level() -> ParameterSpec:
    """Free, within a factor of ten of the quiet background."""
    return TypeAdapter(Level).validate_python(DEFAULT_LEVEL)
