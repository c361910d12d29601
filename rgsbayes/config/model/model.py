"""The ``model``: components behind their absorbers."""

from collections.abc import Iterator, Mapping

from pydantic import Field

from rgsbayes.config.model.absorption import Absorption, OwnAbsorption
from rgsbayes.config.model.abundances import Abundances
from rgsbayes.config.model.components import AnyComponent
from rgsbayes.config.model.cosmology import Cosmology, build_cosmology
from rgsbayes.config.model.factors import Factors, build_factors
from rgsbayes.config.model.foreign import TableModel, XspecModel
from rgsbayes.config.model.scope import Scope
from rgsbayes.config.model.sky import Sky
from rgsbayes.datasets.settings import DataSettings
from rgsbayes.errors import InputError
from rgsbayes.formats.atomdb import grid_notes, read_atomdb
from rgsbayes.source.components.base import Component
from rgsbayes.source.model import SourceModel
from rgsbayes.syntax.fields import Name
from rgsbayes.syntax.parameters import ParameterSet
from rgsbayes.syntax.paths import File
from rgsbayes.syntax.positions import SkyPosition
from rgsbayes.syntax.section import MAX_NAMES, Section, walk
from rgsbayes.syntax.text import Document


class AtomDB(Section):
    """Equilibrium files in AtomDB's own layout."""

    line: File
    continuum: File


class Model(Section):
    """The source. Its ``cosmology`` serves the components that give no distance of their own."""

    absorption: Absorption | None = None
    components: dict[Name, AnyComponent] = Field(min_length=1, max_length=MAX_NAMES)
    factors: Factors | None = None
    constraints: tuple[str, ...] | None = Field(None, max_length=MAX_NAMES)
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
        sky, components = Sky(self.centre, data), list[Component]()
        for name, settings in self.components.items():
            try:
                parts = settings.parts(Scope(name, parameters, sky, atomdb, self.cosmology))
                SourceModel(parts).check(parameters.bounds)
                components += parts
            except InputError as error:
                raise document.error(("model", "components", name), str(error)) from None
        try:
            factors = build_factors(
                self.factors, Scope("factors", parameters, sky, None, self.cosmology)
            )
        except InputError as error:
            raise document.error(("model", "factors"), str(error)) from None
        gas = self.absorption.build(Scope("absorption", parameters, sky)) if self.absorption else ()
        return SourceModel(
            tuple(components),
            gas + factors,
            build_cosmology(self.cosmology) if self.cosmology else None,
            self.centre,
            tuple(dict.fromkeys(notes + sky.notes)),
            intrinsic=gas[1:],
            atomic_data=tuple(dict.fromkeys(self._atomic_data())),
        )

    def _atomic_data(self) -> Iterator[str]:
        for _, part in walk(self):
            if isinstance(part, Abundances):
                own = self.atomdb and f"{self.atomdb.line.name} and {self.atomdb.continuum.name}"
                yield f"Hot gas: {own or 'AtomDB 3.0.9'}, with the solar table {part.solar}."
            elif isinstance(part, Absorption | OwnAbsorption):
                yield "Cold gas: TBabs 2.3, with the solar table wilm."
            elif isinstance(part, TableModel):
                yield f"The table model {part.file.name}."
            elif isinstance(part, XspecModel):
                yield f"XSPEC's {part.model}, with the solar table {part.solar}."
