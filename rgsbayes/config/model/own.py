"""How a run file names a user's own Python function."""

import hashlib

from pydantic import Field, PrivateAttr

from rgsbayes.config.model.scope import Scope
from rgsbayes.source.formulas import own
from rgsbayes.syntax.fields import Name
from rgsbayes.syntax.paths import File
from rgsbayes.syntax.quantities import AnyNumber
from rgsbayes.syntax.section import Section


class OwnFunction(Section):
    """A function of a ``file``, or an installed entry point, with its keyword ``parameters``."""

    function: Name
    file: File | None = None
    parameters: dict[Name, AnyNumber] = Field(default_factory=dict)

    _source: bytes | None = PrivateAttr(None)

    @property
    def checksum(self) -> str | None:
        """Of the file as it was loaded."""
        return None if self._source is None else hashlib.sha256(self._source).hexdigest()

    def load(self, scope: Scope) -> own.OwnFunction:
        named = tuple((key, (scope / "parameters").parameter(key)) for key in self.parameters)
        if self.file and self._source is None:
            self._source = self.file.read_bytes()
        return own.OwnFunction(self.function, self.file, named, self._source)
