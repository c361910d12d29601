"""How a run file names a user's own Python function."""

from pydantic import Field

from rgsbayes.config.fields import Name
from rgsbayes.config.paths import File
from rgsbayes.config.quantities import AnyNumber
from rgsbayes.config.scope import Scope
from rgsbayes.config.section import Section
from rgsbayes.source import own


class OwnFunction(Section):
    """A function of a ``file``, or an installed entry point, with its keyword ``parameters``."""

    function: Name
    file: File | None = None
    parameters: dict[Name, AnyNumber] = Field(default_factory=dict)

    def load(self, scope: Scope) -> own.OwnFunction:
        named = tuple((key, (scope / "parameters").parameter(key)) for key in self.parameters)
        return own.OwnFunction(self.function, self.file, named)
