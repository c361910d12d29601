"""The run file's keys for a spectrum of any instrument."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, model_validator

from rgsbayes.datasets.levels import DEFAULT_LEVEL, Level, default_level
from rgsbayes.datasets.selection import Selection
from rgsbayes.datasets.settings import DataSettings, Kinds, Override
from rgsbayes.errors import InputError
from rgsbayes.formats.fits.file import open_fits
from rgsbayes.formats.ogip.matrix import matrix_tables
from rgsbayes.formats.sky.frame import Position
from rgsbayes.instruments.ogip.files.labels import labels_of
from rgsbayes.instruments.ogip.files.spectrum import Noise, read_spectrum
from rgsbayes.statistics.on_off import COUNTS_PER_GROUP
from rgsbayes.syntax.fields import (
    AngleRange,
    Count,
    Integer,
    Keywords,
    Name,
    Number,
    Seed,
    not_negative,
    number_in,
)
from rgsbayes.syntax.paths import File, Files, OptionalFile, existing_file
from rgsbayes.syntax.positions import SkyPosition
from rgsbayes.syntax.quantities import AnyNumber
from rgsbayes.syntax.section import KeyProblem, Section, lookup

_Angle = Annotated[float, number_in("arcmin")]
_Size = Annotated[_Angle, Field(gt=0)]
_WAVELENGTH_KEYS = {"wavelength": None, "exclude": (), "bin_width": None}


def _as_pair(written: Any) -> Any:
    return written if isinstance(written, list) else [written, written]


def _or_file(section: type[Section]) -> BeforeValidator:
    """A path stands for the key ``file``."""
    return BeforeValidator(
        lambda written: {"file": written} if isinstance(written, str | Path) else written,
        json_schema_input_type=str | section,
    )


def _one_of(section: Section, keys: tuple[str, ...]) -> str:
    given = [key for key, _ in section.entries() if key in keys]
    if len(given) != 1:
        raise ValueError(f"needs just one of the keys {', '.join(keys)}")
    return given[0]


class RegionSettings(Section):
    """A shape about the source's centre or another, or a DS9 file."""

    annulus: Annotated[AngleRange, AfterValidator(not_negative)] | None = None
    circle: _Size | None = None
    box: (
        Annotated[
            tuple[_Size, _Size],
            BeforeValidator(_as_pair, json_schema_input_type=float | str | list[float | str]),
        ]
        | None
    ) = None
    file: File | None = None
    angle_deg: Annotated[float, number_in("deg")] | None = Field(None, alias="angle")
    east_arcmin: _Angle | None = Field(None, alias="east")
    north_arcmin: _Angle | None = Field(None, alias="north")
    centre: SkyPosition | None = None

    @model_validator(mode="after")
    def _one_shape_in_one_place(self) -> Self:
        shape = _one_of(self, ("annulus", "circle", "box", "file"))
        for key, _ in self.entries():
            if key != shape and (shape == "file" or (key == "angle" and shape != "box")):
                raise KeyProblem(key, f"has no effect with '{shape}'")
            if self.centre and key in ("east", "north"):
                raise KeyProblem(key, "'centre' already places the region. Keep one.")
        return self


class PsfSettings(Section):
    """A King profile, or a table of encircled energy."""

    half_power_diameter_arcmin: _Size | None = Field(None, alias="half_power_diameter", le=30)
    slope: Number | None = Field(None, ge=1.2)
    file: File | None = None

    @model_validator(mode="after")
    def _one_description(self) -> Self:
        if _one_of(self, ("half_power_diameter", "file")) == "file" and self.slope:
            raise KeyProblem("slope", "has no effect with 'file'")
        return self


class ParticleContinuum(Section):
    """``norm`` (E / 1 keV)^−``index`` counts s⁻¹ keV⁻¹."""

    norm: Level
    index: AnyNumber = Field(0.0, validate_default=True)


class ParticleLine(Section):
    """A Gaussian of σ = ``width``, with ``rate`` counts a second."""

    energy_kev: Annotated[float, number_in("keV")] = Field(alias="energy", gt=0)
    width_kev: Annotated[float, number_in("keV")] | None = Field(None, alias="width", ge=0)
    rate: Level


class Particles(Section):
    """A background that passes neither the mirror nor the ARF."""

    response: Files = ()
    continuum: ParticleContinuum | None = None
    lines: dict[Name, ParticleLine] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not (self.continuum or self.lines):
            raise ValueError("needs a 'continuum', 'lines' or both")
        return self


class _SpectrumData(DataSettings):
    selection_keys = (
        *("energy", "energy_exclude", "energy_bin_width", "grouping"),
        *_WAVELENGTH_KEYS,
    )
    parameter_keys = (*DataSettings.parameter_keys, "particles", "background_scale")

    response: Files = ()
    arf: OptionalFile = None
    region: Annotated[RegionSettings, _or_file(RegionSettings)] | None = None
    psf: Annotated[PsfSettings, _or_file(PsfSettings)] | None = None
    arf_region: RegionSettings | None = None
    centre: SkyPosition | None = None
    particles: Particles | None = None
    gain_error: Number | None = Field(None, ge=0, le=0.03)

    _is_among_others: bool = PrivateAttr(False)

    @model_validator(mode="after")
    def _keys_that_go_together(self) -> Self:
        if self.arf and not self.response:
            raise KeyProblem("arf", "needs the matrix that goes with it, as 'response'")
        if self.psf and not self.region:
            raise KeyProblem("psf", "needs a 'region': without one, all of the light counts")
        if self.arf_region and not self.psf:
            raise KeyProblem("arf_region", "needs a 'psf', which says how much light it holds")
        if self.arf_region and (self.arf_region.file or self.arf_region.centre):
            raise KeyProblem(
                "arf_region", "is placed about the ARF's source, by 'east' and 'north'"
            )
        own = self.selection
        if own.energy_kev and own.wavelength_aa:
            raise KeyProblem(
                ("selection", "wavelength"), "'energy' already gives the band. Keep one."
            )
        if own.energy_bin_width_kev and own.bin_width_aa:
            raise KeyProblem(
                ("selection", "bin_width"), "'energy_bin_width' is given too. Keep one."
            )
        return self

    def among(self, name: str, kinds: Kinds) -> Self:
        placed = self.model_copy()
        placed._is_among_others = not set(kinds.values()) <= {"ogip", "simulated_ogip"}
        return placed

    def keys_from_the_run(self) -> set[str]:
        """A run's wavelengths are meant for the RGS if it has other data."""
        return super().keys_from_the_run() - set(_WAVELENGTH_KEYS if self._is_among_others else ())

    def in_run(self, name: str, selection: Selection) -> Self:
        names, taken = Selection.field_names(), self.keys_from_the_run()
        hidden = {names[key]: unset for key, unset in _WAVELENGTH_KEYS.items() if key not in taken}
        if self.selection.wavelength_aa:
            hidden["energy_kev"] = None
        if self.selection.bin_width_aa:
            hidden["energy_bin_width_kev"] = None
        return super().in_run(name, selection.model_copy(update=hidden))

    def target(self) -> Position | None:
        return self.centre


class OgipData(_SpectrumData):
    """A spectrum of any instrument, with its response."""

    fixes_orientation = True

    kind: Literal["ogip"]
    file: File
    row: Count | None = None
    response: Files = Field(min_length=1)
    background: OptionalFile = None
    background_row: Count | None = None
    background_counts: Integer = Field(COUNTS_PER_GROUP, ge=0)
    background_scale: Level | None = None
    header: Keywords | None = None

    @property
    def declines_background(self) -> bool:
        """Whether the run file says ``background: none``."""
        return self.background is None and "background" in self.model_fields_set

    def written(self) -> dict[str, Any]:
        return super().written() | ({"background": "none"} if self.declines_background else {})

    @model_validator(mode="after")
    def _level_of_a_template(self) -> Self:
        if self.background_row and not self.background:
            raise KeyProblem("background_row", "needs a 'background'")
        has_template = False
        if self.background:
            try:
                off = read_spectrum(self.background, self.background_row, otherwise_row=self.row)
            except InputError as error:
                raise KeyProblem("background", str(error)) from None
            has_template = off.noise is Noise.NONE
        if has_template:
            return self.model_copy(
                update={"background_scale": self.background_scale or default_level()}
            )
        if self.background_scale:
            raise KeyProblem(
                "background_scale",
                "only a template has a level: a background without whole counts or errors",
            )
        return self

    @classmethod
    def override(cls, name: str, keys: Sequence[str], written: Mapping, kinds: Kinds) -> Override:
        """A level of which only the value is set keeps its default prior."""
        is_default = (
            list(keys) == ["background_scale", "value"] and lookup(written, keys[:1]) is None
        )
        return Override([(["background_scale"], DEFAULT_LEVEL)] if is_default else [], [list(keys)])


class SimulatedOgipData(_SpectrumData):
    """A spectrum of the model, at its parameters' values. By default, a calorimeter's."""

    is_simulated = True

    kind: Literal["simulated_ogip"]
    exposure_s: Annotated[float, number_in("s")] = Field(alias="exposure", gt=0)
    seed: Seed = 1

    @classmethod
    def adopts(cls, written: Mapping) -> bool:
        """``kind: simulated`` means this kind if its keys or its response are not the RGS's."""
        if str(written.get("kind")).lower() != "simulated":
            return False
        if any(written.get(key) for key in ("region", "psf", "particles")):
            return True
        given = written.get("response")
        with suppress(ValueError):  # The kind that it names will say what is wrong.
            first = given[0] if isinstance(given, list) and given else given
            with open_fits(existing_file(first)) as file:
                labels = labels_of(matrix_tables(file)[0][0])
                return bool(labels.instrument or written.get("arf")) and not labels.is_rgs
        return False


AnyOgipData = OgipData | SimulatedOgipData
