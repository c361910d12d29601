"""The ``model``: components behind one absorber."""

from collections.abc import Mapping

from pydantic import Field

from rgsbayes.config.absorption import Absorption
from rgsbayes.config.components import AnyComponent, Distant
from rgsbayes.config.cosmology import Cosmology, build_cosmology
from rgsbayes.config.data import DataSet
from rgsbayes.config.fields import Name
from rgsbayes.config.parameters import ParameterSet
from rgsbayes.config.paths import File
from rgsbayes.config.positions import SkyPosition
from rgsbayes.config.scope import Scope
from rgsbayes.config.section import MAX_NAMES, Section
from rgsbayes.config.sky import Sky
from rgsbayes.config.text import Document
from rgsbayes.errors import InputError
from rgsbayes.observation.atomdb import grid_notes, read_atomdb
from rgsbayes.source.model import SourceModel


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
        self, parameters: ParameterSet, data: Mapping[str, DataSet], document: Document
    ) -> SourceModel:
        """The source as these data see it, checked over the whole of the priors."""
        try:
            atomdb = read_atomdb(self.atomdb.line, self.atomdb.continuum) if self.atomdb else None
        except InputError as error:
            raise document.error(("model", "atomdb"), str(error)) from None
        notes = grid_notes(self.atomdb.line, atomdb) if self.atomdb and atomdb else []
        sky, components = Sky(self.centre, data), []
        for name, settings in self.components.items():
            if isinstance(settings, Distant) and settings.cosmology is None:
                settings = settings.model_copy(update={"cosmology": self.cosmology})
            try:
                components.append(settings.build(Scope(name, parameters, sky, atomdb)))
                SourceModel((components[-1],)).check(parameters.bounds)
            except InputError as error:
                raise document.error(("model", "components", name), str(error)) from None
        return SourceModel(
            tuple(components),
            self.absorption.build(Scope("absorption", parameters, sky))
            if self.absorption
            else None,
            build_cosmology(self.cosmology) if self.cosmology else None,
            self.centre,
            tuple(dict.fromkeys(notes + sky.notes)),
        )
