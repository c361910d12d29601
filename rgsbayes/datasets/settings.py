"""What the run file's section of any kind of data offers to the rest of a run."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar, NamedTuple, Self, get_args

from numpy.typing import NDArray
from pydantic import Field, PrivateAttr, model_validator

from rgsbayes.constants import LIGHT_KM_S
from rgsbayes.datasets.selection import Selection
from rgsbayes.formats.sky.frame import Position
from rgsbayes.syntax.fields import number_in
from rgsbayes.syntax.quantities import Positive, WavelengthOffset
from rgsbayes.syntax.section import KeyProblem, Section

#: The ``kind`` of each data set of a run, by name.
Kinds = Mapping[str, str]


class Dispersion(NamedTuple):
    """How a grating's dispersion lies on the sky."""

    position_angle_deg: float | None
    cross_dispersion_sign: int
    is_assumed: bool  #: whether the angle is only a simulation's default


class Override(NamedTuple):
    """How to apply one ``--set`` inside a data set. Keys lead down from the data set."""

    #: Written out first, so that setting part of a default keeps the rest of it.
    defaults: list[tuple[list[str], object]]
    targets: list[list[str]]


class DataSettings(Section):
    """The keys of every data set. A kind adds a literal ``kind``, and keys of its own."""

    #: The keys of the `Selection` that act on this kind.
    selection_keys: ClassVar[tuple[str, ...]] = ()
    #: The keys that hold parameters, which ``--set`` takes without ``data.`` in front.
    parameter_keys: ClassVar[tuple[str, ...]] = ("scale", "wavelength_offset")
    is_simulated: ClassVar[bool] = False
    #: Whether its events have real sky coordinates, which fix the model's orientation.
    fixes_orientation: ClassVar[bool] = False

    selection: Selection = Field(default_factory=Selection)
    velocity_offset_km_s: Annotated[float, number_in("km / s")] = Field(
        0.0, alias="velocity_offset", gt=-LIGHT_KM_S, lt=LIGHT_KM_S
    )
    scale: Positive = Field(1.0, validate_default=True)
    wavelength_offset: WavelengthOffset = Field(0.0, validate_default=True)
    _name: str = PrivateAttr("")

    @model_validator(mode="after")
    def _selection_of_this_instrument(self) -> Self:
        if unused := self.selection.keys_besides(self.selection_keys):
            raise KeyProblem(
                ("selection", unused[0]), f"has no effect on 'kind: {self.kind_name()}'"
            )
        return self

    @classmethod
    def kind_name(cls) -> str:
        return get_args(cls.model_fields["kind"].annotation)[0]

    @classmethod
    def adopts(cls, written: Mapping) -> bool:
        """Whether a section that names another kind is meant as one of this."""
        return False

    @property
    def name(self) -> str:
        return self._name

    @property
    def doppler_factor(self) -> float:
        """The factor on every wavelength from the velocity offset."""
        return 1 + self.velocity_offset_km_s / LIGHT_KM_S

    def written(self) -> dict[str, Any]:
        """Without the two parameters if they are idle, as in runs stored before they existed."""
        idle = {"scale", "wavelength_offset"} - self.model_fields_set
        return {key: value for key, value in super().written().items() if key not in idle}

    def in_run(self, name: str, selection: Selection) -> Self:
        """The data set under its name, with the run's selection beneath its own."""
        placed = self.model_copy(update={"selection": selection.overlaid(self.selection)})
        placed._name = name
        return placed

    def keys_from_the_run(self) -> set[str]:
        """Those of the run's own selection that act on these data."""
        return set(self.selection_keys)

    def among(self, name: str, kinds: Kinds) -> Self:
        """With the defaults that depend on the run's other data."""
        return self

    def own_vprof(self) -> tuple[NDArray, NDArray] | None:
        """Offsets and cumulative shares that replace those of the model's vprof shapes."""
        return None

    def target(self) -> Position | None:
        """Where on the sky the data are centred, if that is known."""
        return None

    def dispersion(self) -> Dispersion | None:
        """None for an instrument with no grating."""
        return None

    def systematics_groups(self) -> set[str]:
        """The parts of the run file's ``systematics`` that act on these data."""
        return set()

    @classmethod
    def override(cls, name: str, keys: Sequence[str], written: Mapping, kinds: Kinds) -> Override:
        """For these keys inside the data set as it is ``written``. May raise a ValueError."""
        return Override([], [list(keys)])
