"""The kinds of data set."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, PrivateAttr, TypeAdapter, model_validator

from rgsbayes.config.background import CameraLevels, Level, by_camera, default_level
from rgsbayes.config.calibration import CAMERA_NAMES, Calibration
from rgsbayes.config.fields import AngleRange, Integer, Order, Seed, Switch, number_in
from rgsbayes.config.imager import (
    Backgrounds,
    PsfSettings,
    VignettingSettings,
    default_normalisation,
)
from rgsbayes.config.paths import File, Files, OptionalFile
from rgsbayes.config.positions import SkyPosition
from rgsbayes.config.quantities import Positive
from rgsbayes.config.section import KeyProblem, Section, chosen_by
from rgsbayes.config.selection import EnergyRange, Selection
from rgsbayes.constants import LIGHT_KM_S
from rgsbayes.observation.aperture import STANDARD_GAP
from rgsbayes.observation.spectrum import read_spectrum

#: Within the atomic tables.
_IMAGER_BAND_KEV = (0.11, 15.0)
#: Above 1, so that a fraction is not taken for a percentage.
_Percentage = Annotated[float, number_in("%"), Field(gt=1, lt=100)]


class _DataSet(Section):
    selection: Selection = Field(default_factory=Selection)
    velocity_offset_km_s: Annotated[float, number_in("km / s")] = Field(
        0.0, alias="velocity_offset", gt=-LIGHT_KM_S, lt=LIGHT_KM_S
    )
    _name: str = PrivateAttr("")

    @model_validator(mode="after")
    def _selection_of_this_instrument(self) -> Self:
        kind = self.kind  # type: ignore[attr-defined]
        if unused := self.selection.unused_keys([kind]):
            raise KeyProblem(("selection", unused[0]), f"has no effect on 'kind: {kind}'")
        return self

    @property
    def name(self) -> str:
        return self._name

    @property
    def stretch(self) -> float:
        """The factor on every wavelength from the velocity offset."""
        return 1 + self.velocity_offset_km_s / LIGHT_KM_S

    def in_run(self, name: str, selection: Selection) -> Self:
        """The data set under its name, with the run's selection beneath its own."""
        placed = self.model_copy(update={"selection": selection.overlaid(self.selection)})
        placed._name = name
        return placed


class _RgsData(_DataSet):
    calibration: Calibration = Field(default_factory=Calibration)
    position_angle_deg: Annotated[float, number_in("deg")] | None = Field(
        None, alias="position_angle"
    )

    @property
    def background_parameters(self) -> dict[int | None, str]:
        """The name of the background level for each camera (None: whichever it is)."""
        level, name = getattr(self, "background_scale", None), f"{self._name}.background_scale"
        if isinstance(level, CameraLevels):
            return {camera: f"{name}.{key}" for key, camera in CAMERA_NAMES.items()}
        return {None: name} if level else {}


class EventsData(_RgsData):
    """One camera's SAS event list."""

    kind: Literal["events"]
    file: File
    exposure_map: OptionalFile = None
    response: Files = ()
    source_list: OptionalFile = None
    background_scale: Level = Field(default_factory=default_level)


class SpectrumData(_RgsData):
    """An OGIP spectrum of one order, total or net."""

    kind: Literal["spectrum"]
    file: File
    response: OptionalFile = None
    background: OptionalFile = None
    cross_dispersion_arcmin: AngleRange | None = Field(None, alias="cross_dispersion")
    xpsfincl: _Percentage | None = None
    source_list: OptionalFile = None
    xpsfexcl: _Percentage = STANDARD_GAP
    background_scale: Level | None = None

    @model_validator(mode="after")
    def _one_strip(self) -> Self:
        strips = ("cross_dispersion", "xpsfincl", "source_list")
        given = [key for key, _ in self.entries() if key in strips]
        if len(given) > 1:
            raise KeyProblem(
                given[1], f"'{given[0]}' already gives the extraction strip. Keep one."
            )
        return self

    @model_validator(mode="after")
    def _level_of_a_template(self) -> Self:
        try:
            is_template = self.background is not None and read_spectrum(self.background).is_template
        except ValueError as error:
            raise KeyProblem("background", str(error)) from None
        if is_template:
            return self.model_copy(
                update={"background_scale": self.background_scale or default_level()}
            )
        if self.background_scale:
            raise KeyProblem(
                "background_scale", "only a template background (from rgsbkgmodel) has a level"
            )
        return self


class FluxedData(_RgsData):
    """A fluxed spectrum of one order."""

    kind: Literal["fluxed"]
    file: File
    order: Order = 1
    cross_dispersion_arcmin: AngleRange | None = Field(None, alias="cross_dispersion")


class SimulatedData(_RgsData):
    """An observation of the model, at its parameters' values, by both cameras."""

    kind: Literal["simulated"]
    exposure_s: Annotated[float, number_in("s")] = Field(alias="exposure", gt=0)
    seed: Seed = 1
    background: Switch = True
    background_scale: (
        Annotated[
            CameraLevels, BeforeValidator(by_camera, json_schema_input_type=CameraLevels | Level)
        ]
        | None
    ) = None

    @model_validator(mode="after")
    def _levels_of_a_background(self) -> Self:
        if self.background:
            return self.model_copy(
                update={"background_scale": self.background_scale or CameraLevels()}
            )
        if self.background_scale:
            raise KeyProblem("background_scale", "has no effect with 'background: false'")
        return self


class _ImagerData(_DataSet):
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

    kind: Literal["imager"]
    file: File
    centre: SkyPosition | None = None
    exposure_map: OptionalFile = None
    map_has_vignetting: Switch | None = None
    max_pattern: Integer = Field(12, ge=0, le=31)
    strict_flags: Switch = False


class SimulatedImagerData(_ImagerData):
    """An observation of the model, at its parameters' values, by one EPIC-MOS camera."""

    kind: Literal["simulated_imager"]
    exposure_s: Annotated[float, number_in("s")] = Field(alias="exposure", gt=0)
    seed: Seed = 1
    centre: SkyPosition = (0.0, 0.0)


AnyImagerData = ImagerData | SimulatedImagerData
DataSet = EventsData | SpectrumData | FluxedData | SimulatedData | AnyImagerData
AnyDataSet = Annotated[DataSet, chosen_by("kind", DataSet)]


def with_normalisations(data: dict[str, DataSet]) -> dict[str, DataSet]:
    """A run's data sets, in which every imager has a cross-normalisation."""
    kinds, filled = {name: each.kind for name, each in data.items()}, dict(data)
    for name, each in data.items():
        if isinstance(each, AnyImagerData) and each.cross_normalisation is None:
            default: object = TypeAdapter(Positive).validate_python(
                default_normalisation(kinds, name)
            )
            filled[name] = each.model_copy(update={"cross_normalisation": default})
    return filled
