"""The run file's keys for an imager's data."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, TypeAdapter, model_validator

from rgsbayes.datasets.levels import DEFAULT_LEVEL, Level, default_level
from rgsbayes.datasets.selection import EnergyRange
from rgsbayes.datasets.settings import DataSettings, Kinds, Override
from rgsbayes.formats.sas.header import read_sky_header
from rgsbayes.formats.sky.frame import Position
from rgsbayes.instruments.mos.tables.optics import KingPsf, Vignetting
from rgsbayes.syntax.fields import Integer, Number, Seed, Switch, number_in
from rgsbayes.syntax.paths import File, OptionalFile
from rgsbayes.syntax.positions import SkyPosition
from rgsbayes.syntax.quantities import Positive
from rgsbayes.syntax.section import KeyProblem, Section, lookup

_FREE_NORMALISATION = {"log_uniform": [0.5, 2], "value": 1}


def default_normalisation(kinds: Kinds, name: str) -> object:
    """Free, unless no other data could set the scale. ``kinds`` are those of a run's data sets."""
    only_imagers = set(kinds.values()) <= {each.kind_name() for each in get_args(AnyImagerData)}
    return 1 if only_imagers and name == next(iter(kinds)) else _FREE_NORMALISATION


class Backgrounds(Section):
    """The level of each part of the background: see `rgsbayes.instruments.mos.fold.background`."""

    sky: Level = Field(default_factory=default_level)
    particles: Level = Field(default_factory=default_level)
    lines: Level = Field(default_factory=default_level)


class PsfSettings(Section):
    """See `KingPsf`."""

    core_arcsec: Annotated[float, number_in("arcsec")] = Field(KingPsf.core_arcsec, alias="core")
    core_arcsec_per_kev: Annotated[float, number_in("arcsec")] = Field(
        KingPsf.core_arcsec_per_kev, alias="core_per_keV"
    )
    slope: Number = KingPsf.slope
    slope_per_kev: Number = Field(KingPsf.slope_per_kev, alias="slope_per_keV")


class VignettingSettings(Section):
    """See `Vignetting`."""

    radius_arcmin: Annotated[float, number_in("arcmin")] = Field(
        Vignetting.radius_arcmin, alias="radius", gt=0
    )
    energy_kev: Annotated[float, number_in("keV")] = Field(
        Vignetting.energy_kev, alias="energy", gt=0
    )
    axis: SkyPosition | None = None


#: Within the atomic tables.
_IMAGER_BAND_KEV = (0.11, 15.0)


class _ImagerData(DataSettings):
    selection_keys = (
        "energy",
        "energy_bin_width",
        "energy_exclude",
        "annuli",
        "mask",
        "good_times",
    )
    parameter_keys = (*DataSettings.parameter_keys, "backgrounds", "cross_normalisation")

    arf: OptionalFile = None
    rmf: OptionalFile = None
    band_kev: EnergyRange = Field((0.25, 12.0), alias="band")
    psf: PsfSettings = Field(default_factory=PsfSettings)
    vignetting: VignettingSettings = Field(default_factory=VignettingSettings)
    cross_normalisation: Positive | None = None
    background: Switch = True
    backgrounds: Backgrounds | None = None

    @model_validator(mode="after")
    def _whole_response(self) -> Self:
        if (self.arf is None) != (self.rmf is None):
            raise KeyProblem("arf" if self.arf else "rmf", "give both 'arf' and 'rmf'")
        if self.band_kev[0] < _IMAGER_BAND_KEV[0] or self.band_kev[1] > _IMAGER_BAND_KEV[1]:
            raise KeyProblem("band", "must lie within {:g}-{:g} keV".format(*_IMAGER_BAND_KEV))
        return self

    @model_validator(mode="after")
    def _levels_of_a_background(self) -> Self:
        if self.background:
            return self.model_copy(update={"backgrounds": self.backgrounds or Backgrounds()})
        if self.backgrounds:
            raise KeyProblem("backgrounds", "has no effect with 'background: false'")
        return self

    def among(self, name: str, kinds: Kinds) -> Self:
        if self.cross_normalisation is not None:
            return self
        default: object = TypeAdapter(Positive).validate_python(default_normalisation(kinds, name))
        return self.model_copy(update={"cross_normalisation": default})

    @classmethod
    def override(cls, name: str, keys: Sequence[str], written: Mapping, kinds: Kinds) -> Override:
        """A parameter of which only the value is set keeps its default prior."""
        parameter = list(keys[:-1])
        defaults: list[tuple[list[str], object]] = []
        if keys[-1] == "value" and lookup(written, parameter) is None:
            if parameter[:-1] == ["backgrounds"]:
                defaults = [(parameter, DEFAULT_LEVEL)]
            elif parameter == ["cross_normalisation"]:
                defaults = [(parameter, default_normalisation(kinds, name))]
        return Override(defaults, [list(keys)])

    @property
    def normalisation_parameter(self) -> str:
        return f"{self._name}.cross_normalisation"

    @property
    def level_parameters(self) -> dict[str, str]:
        """The name of the level of each part of the background."""
        parts = Backgrounds.model_fields if self.backgrounds else ()
        return {part: f"{self._name}.backgrounds.{part}" for part in parts}


class ImagerData(_ImagerData):
    """One EPIC-MOS camera's event list."""

    fixes_orientation = True

    kind: Literal["imager"]
    file: File
    centre: SkyPosition | None = None
    exposure_map: OptionalFile = None
    map_has_vignetting: Switch | None = None
    max_pattern: Integer = Field(12, ge=0, le=31)
    strict_flags: Switch = False

    def target(self) -> Position | None:
        return self.centre or read_sky_header(self.file).target


class SimulatedImagerData(_ImagerData):
    """An observation of the model, at its parameters' values, by one EPIC-MOS camera."""

    is_simulated = True

    kind: Literal["simulated_imager"]
    exposure_s: Annotated[float, number_in("s")] = Field(alias="exposure", gt=0)
    seed: Seed = 1
    centre: SkyPosition = (0.0, 0.0)


AnyImagerData = ImagerData | SimulatedImagerData
