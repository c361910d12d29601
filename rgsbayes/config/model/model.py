"""The ``model``: components behind their absorbers."""

from collections.abc import Mapping

from pydantic import Field

from rgsbayes.config.model.absorption import Absorption
from rgsbayes.config.model.components import AnyComponent
from rgsbayes.config.model.cosmology import Cosmology, build_cosmology
from rgsbayes.config.model.scope import Scope
from rgsbayes.config.model.sky import Sky
from rgsbayes.datasets.settings import DataSettings
from rgsbayes.errors import InputError
from rgsbayes.formats.atomdb import grid_notes, read_atomdb
from rgsbayes.source.model import SourceModel
from rgsbayes.syntax.fields import Name
from rgsbayes.syntax.parameters import ParameterSet
from rgsbayes.syntax.paths import File
from rgsbayes.syntax.positions import SkyPosition
from rgsbayes.syntax.section import MAX_NAMES, Section
from rgsbayes.syntax.text import Document


class AtomDB(Section):
    """Equilibrium files in AtomDB's own layout."""

    line: File
    continuum: File


class Model(Section):
    """The source. Its ``cosmology`` serves the components that give no distance of their own."""

    absorption: Absorption | None = None
    components: dict[Name, AnyComponent] = Field(min_length=1, max_length=MAX_NAMES)
    cosmology: Cosmology | None = None
    atomdb: AtomDB | None = None
    centre: SkyPosition | None = None

    def build(
        self, parameters: ParameterSet, data: Mapping[str, DataSettings], document: Document
    ) -> SourceModel:
        """The source as these data see it, checked over the whole of the priors."""
        try:
            atomdb = read_atomdb(self.atomdb.line, self.atomdb.continuum) if self.atomdb else None
        except InputError as error:
            raise document.error(("model", "atomdb"), str(error)) from None
        notes = grid_notes(self.atomdb.line, atomdb) if self.atomdb and atomdb else []
        sky, components = Sky(self.centre, data), []
        for name, settings in self.components.items():
            try:
                components.append(
                    settings.build(Scope(name, parameters, sky, atomdb, self.cosmology))
                )
                SourceModel((components[-1],)).check(parameters.bounds)
            except InputError as error:
                raise document.error(("model", "components", name), str(error)) from None
        return SourceModel(
            tuple(components),
            self.absorption.build(Scope("absorption", parameters, sky)) if self.absorption else (),
            build_cosmology(self.cosmology) if self.cosmology else None,
            self.centre,
            tuple(dict.fromkeys(notes + sky.notes)),
        )
