"""The kinds of RGS data."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, model_validator

from rgsbayes.datasets.levels import Level, default_level
from rgsbayes.datasets.settings import DataSettings, Dispersion, Kinds, Override
from rgsbayes.errors import InputError
from rgsbayes.formats.fits.file import open_fits
from rgsbayes.formats.sas.header import SkyHeader, main_table, read_sky_header
from rgsbayes.formats.sky.frame import Position
from rgsbayes.formats.text.vprof import read_vprof
from rgsbayes.instruments.rgs.files.fluxed import fluxed_order
from rgsbayes.instruments.rgs.files.sas_header import camera_of
from rgsbayes.instruments.rgs.files.spectrum import is_template
from rgsbayes.instruments.rgs.selection.aperture import STANDARD_GAP
from rgsbayes.instruments.rgs.settings.background import CameraLevels, by_camera, level_override
from rgsbayes.instruments.rgs.settings.calibration import CAMERA_NAMES, Calibration
from rgsbayes.syntax.fields import AngleRange, Keywords, Order, Seed, Switch, choice_of, number_in
from rgsbayes.syntax.parameter_spec import ParameterSpec
from rgsbayes.syntax.paths import File, Files, OptionalFile
from rgsbayes.syntax.section import KeyProblem

#: Above 1, so that a fraction is not taken for a percentage.
_Percentage = Annotated[float, number_in("%"), Field(gt=1, lt=100)]
_Angle = Annotated[float, number_in("arcmin")]
_Errors = Literal["stated", "model"]


class RgsData(DataSettings):
    """What the kinds share."""

    selection_keys = (
        *("wavelength", "orders", "cross_dispersion", "bin_width", "exclude", "grouping"),
        *("pulse_height", "good_times"),
    )
    parameter_keys = (*DataSettings.parameter_keys, "background_scale")

    calibration: Calibration = Field(default_factory=Calibration)
    position_angle_deg: Annotated[float, number_in("deg")] | None = Field(
        None, alias="position_angle"
    )
    vprof: OptionalFile = None

    @model_validator(mode="after")
    def _one_strip(self) -> Self:
        strips = ("cross_dispersion", "xpsfincl", "source_list")
        given = [key for key, _ in self.entries() if key in strips]
        if len(given) > 1:
            raise KeyProblem(
                given[1], f"'{given[0]}' already gives the extraction strip. Keep one."
            )
        return self

    @property
    def background_parameters(self) -> dict[int | None, str]:
        """The name of the background level for each camera (None: whichever it is)."""
        level, name = self._background_level(), f"{self._name}.background_scale"
        if isinstance(level, CameraLevels):
            return {camera: f"{name}.{key}" for key, camera in CAMERA_NAMES.items()}
        return {None: name} if level else {}

    def position_angle(self, in_file_deg: float | None = None) -> float | None:
        """In degrees: the data set's own, else its file's."""
        return in_file_deg if self.position_angle_deg is None else self.position_angle_deg

    def dispersion(self) -> Dispersion:
        angle_deg = self.position_angle(self._header().position_angle_deg)
        is_assumed = self.is_simulated and self.position_angle_deg is None
        return Dispersion(angle_deg, self.calibration.cross_dispersion_sign, is_assumed)

    def own_vprof(self) -> tuple[NDArray, NDArray] | None:
        return read_vprof(self.vprof) if self.vprof else None

    def target(self) -> Position | None:
        return self._header().target

    def systematics_groups(self) -> set[str]:
        return set(CAMERA_NAMES)

    @classmethod
    def override(cls, name: str, keys: Sequence[str], written: Mapping, kinds: Kinds) -> Override:
        if keys[0] == "background_scale" and keys[1:]:
            return level_override(keys, written.get(keys[0]))
        return super().override(name, keys, written, kinds)

    def _header(self) -> SkyHeader:
        return SkyHeader()

    def _background_level(self) -> ParameterSpec | CameraLevels | None:
        return None


class _SasData(RgsData):
    """One camera's product of rgsproc."""

    if TYPE_CHECKING:  # Each kind declares them, in the order in which a run file lists its keys.
        file: Path
        source_list: Path | None
        header: dict[str, Any] | None

    def position_angle(self, in_file_deg: float | None = None) -> float | None:
        """The source list's serves last."""
        angle_deg = super().position_angle(in_file_deg)
        if angle_deg is None and self.source_list:
            return read_sky_header(self.source_list).position_angle_deg
        return angle_deg

    def systematics_groups(self) -> set[str]:
        """A combined spectrum is modelled as RGS2's."""
        with open_fits(self.file, self.header) as file:
            return {f"RGS{camera_of(main_table(file)) or 2}"}

    def _header(self) -> SkyHeader:
        return read_sky_header(self.file, self.header)


class EventsData(_SasData):
    """One camera's SAS event list."""

    kind: Literal["events"]
    file: File
    exposure_map: OptionalFile = None
    response: Files = ()
    source_list: OptionalFile = None
    background_scale: Level = Field(default_factory=default_level)
    source_offset_arcmin: _Angle | None = Field(None, alias="source_offset")
    header: Keywords | None = None

    def _background_level(self) -> ParameterSpec:
        return self.background_scale


class SpectrumData(_SasData):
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
    arf: OptionalFile = None
    order: Order | None = None
    header: Keywords | None = None

    @model_validator(mode="after")
    def _arf_of_a_response(self) -> Self:
        if self.arf and not self.response:
            raise KeyProblem("arf", "needs the matrix that goes with it, as 'response'")
        return self

    @model_validator(mode="after")
    def _level_of_a_template(self) -> Self:
        try:
            has_template = self.background is not None and is_template(self.background)
        except ValueError as error:
            raise KeyProblem("background", str(error)) from None
        if has_template:
            return self.model_copy(
                update={"background_scale": self.background_scale or default_level()}
            )
        if self.background_scale:
            raise KeyProblem(
                "background_scale", "only a template background (from rgsbkgmodel) has a level"
            )
        return self

    def _background_level(self) -> ParameterSpec | None:
        return self.background_scale


class FluxedData(RgsData):
    """A fluxed spectrum of one order."""

    kind: Literal["fluxed"]
    file: File
    order: Order = 1
    cross_dispersion_arcmin: AngleRange | None = Field(None, alias="cross_dispersion")
    xpsfincl: _Percentage | None = None
    errors: Annotated[_Errors, choice_of(_Errors)] | None = None

    @model_validator(mode="after")
    def _order_of_the_file(self) -> Self:
        """Whatever is wrong with the file is said when it is loaded."""
        with suppress(InputError):
            if "order" not in self.model_fields_set and (order := fluxed_order(self.file)):
                return self.model_copy(update={"order": order})
        return self


class SimulatedData(RgsData):
    """An observation of the model, at its parameters' values, by both cameras."""

    is_simulated = True

    kind: Literal["simulated"]
    exposure_s: Annotated[float, number_in("s")] = Field(alias="exposure", gt=0)
    seed: Seed = 1
    response: Files | None = None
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

    def position_angle(self, in_file_deg: float | None = None) -> float:
        return self.position_angle_deg or 0.0

    def _background_level(self) -> CameraLevels | None:
        return self.background_scale
