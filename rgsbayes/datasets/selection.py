"""Which events count, and how they are binned. None means that a key was not given."""

from collections.abc import Collection
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, WrapValidator, field_validator

from rgsbayes.syntax.fields import (
    Count,
    Order,
    WavelengthRange,
    edges_in,
    not_negative,
    number_in,
    read_choice,
)
from rgsbayes.syntax.paths import OptionalFile
from rgsbayes.syntax.section import Section

_Angles = Annotated[tuple[float, float], edges_in("arcmin", pair=True, may_touch=True)]
_Radii = Annotated[tuple[float, ...], edges_in("arcmin"), AfterValidator(not_negative)]
EnergyRange = Annotated[
    tuple[float, float], edges_in("keV", pair=True, spectral=True), AfterValidator(not_negative)
]


class PulseHeight(Section):
    """The window E ± sqrt(a + b E), joined over two angles θ for an extended source."""

    a_ev2: Annotated[float, number_in("eV2")] | None = Field(None, alias="a", ge=0)
    b_ev: Annotated[float, number_in("eV")] | None = Field(None, alias="b", ge=0)
    angles_arcmin: _Angles | None = Field(None, alias="angles")


class LeastCounts(Section):
    """Channels are joined until each bin has this many."""

    counts: Count


def _read_grouping(written: Any, _: Any) -> str | LeastCounts | None:
    if isinstance(written, dict):
        return LeastCounts.model_validate(written)
    choice = read_choice(written, ("file", "optimal", "none"))
    return None if choice == "none" else choice


Grouping = Annotated[
    Literal["file", "optimal", "none"] | LeastCounts | None, WrapValidator(_read_grouping)
]


class Selection(Section):
    """The cuts and bins, applied alike to data and simulation."""

    wavelength_aa: WavelengthRange | None = Field(None, alias="wavelength")
    orders: tuple[Order, ...] | None = None
    cross_dispersion_arcmin: Annotated[tuple[float, ...], edges_in("arcmin")] | None = Field(
        None, alias="cross_dispersion"
    )
    bin_width_aa: Annotated[float, number_in("Angstrom")] | None = Field(
        None, alias="bin_width", gt=0
    )
    exclude_aa: tuple[WavelengthRange, ...] = Field((), alias="exclude")
    grouping: Grouping = None
    pulse_height: PulseHeight | None = None
    good_times: OptionalFile = None
    energy_kev: EnergyRange | None = Field(None, alias="energy")
    energy_bin_width_kev: Annotated[float, number_in("keV")] | None = Field(
        None, alias="energy_bin_width", gt=0
    )
    energy_exclude_kev: tuple[EnergyRange, ...] = Field((), alias="energy_exclude")
    annuli_arcmin: _Radii | None = Field(None, alias="annuli")
    mask: OptionalFile = None

    @field_validator("orders", mode="before")
    @classmethod
    def _one_order_or_more(cls, written: Any) -> Any:
        return written if isinstance(written, list) else [written]

    @field_validator("orders")
    @classmethod
    def _distinct_orders(cls, orders: tuple[int, ...]) -> tuple[int, ...]:
        if not orders or len(set(orders)) < len(orders):
            raise ValueError("needs one or more orders, each once")
        return tuple(sorted(orders))

    @field_validator("exclude_aa", "energy_exclude_kev", mode="before")
    @classmethod
    def _one_range_or_more(cls, written: Any) -> Any:
        is_one = isinstance(written, list) and written and not isinstance(written[0], list)
        return [written] if is_one else written

    def keys_besides(self, used: Collection[str]) -> list[str]:
        """The keys that are set, but are not among these."""
        return [key for key, value in self.entries() if value and key not in used]

    def overlaid(self, own: Self) -> Self:
        """This selection, with the keys that a data set gives in its own."""
        given = {name: getattr(own, name) for name in own.model_fields_set}
        if self.pulse_height and own.pulse_height:
            window = own.pulse_height.model_dump(exclude_none=True)
            given["pulse_height"] = self.pulse_height.model_copy(update=window)
        return self.model_copy(update=given)

    def written(self) -> dict[str, Any]:
        """Only the keys that were given, since any other would hide the run's."""
        written = super().written()
        given = (key for key, name in self.field_names().items() if name in self.model_fields_set)
        return {key: written.get(key, "none") for key in given}
