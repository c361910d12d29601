"""Errors of the effective area."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rgsbayes.datasets.terms import Name, Pattern, Unknowns, curve, level, without

#: The lengths over which the curves vary, in Å.
_CURVE_AA, _BROAD_AA, _FEATURE_AA = 1.5, 10.0, 0.1
#: Carbon's opacity rises about as this power of the wavelength, up to its edge at 44 Å.
_CARBON_POWER, _CARBON_PIVOT_AA = 2.7, 28.0
#: Where a level or a tilt is judged, whatever is selected, so that data sets agree on it.
_REFERENCE_AA = np.linspace(7, 28, 22)


class Part(NamedTuple):
    """One order of one camera, or of both together."""

    camera: str
    order: int
    is_builtin: bool  #: whether its area is that of the built-in tables

    def __str__(self) -> str:
        return f"{'built-in ' if self.is_builtin else ''}{self.camera} order {self.order}"


@dataclass(frozen=True)
class AreaErrors:
    """Those of one data set. All but its own contamination are shared with any others."""

    data_name: str
    parts: tuple[Part, ...]
    unknowns: Unknowns

    def __call__(self, part: Part, wavelength_aa: NDArray) -> Iterator[Pattern]:
        sizes = self.unknowns.sizes.area
        yield from self._levels(part, wavelength_aa)
        narrow = Name("area", f"{part} curve")
        yield from curve(narrow, self._factor(part) * sizes.curve, _CURVE_AA, wavelength_aa)

        broad = Name("area", f"{'built-in ' if part.is_builtin else ''}RGS broad curve")
        directions: list[Callable[[NDArray], NDArray]] = []
        if self._has_free_scale or self._is_free(part, "area_scale"):
            directions.append(np.ones_like)
        if self._is_free(part, "area_tilt"):
            directions.append(lambda places: np.log(places / _REFERENCE_AA.mean()))
        patterns = partial(curve, broad, self._factor(part) * sizes.broad, _BROAD_AA)
        yield from without(directions, patterns, wavelength_aa, _REFERENCE_AA)

        if part.is_builtin and sizes.contamination:
            depth = sizes.contamination * (wavelength_aa / _CARBON_PIVOT_AA) ** _CARBON_POWER
            yield Pattern(Name("area", "contamination"), -depth)
            # The layer differs between the cameras, and grows from one observation to the next.
            yield Pattern(Name("area", f"{self.data_name} {part.camera} contamination"), -depth / 3)

    def features(self, part: Part, wavelength_aa: NDArray) -> Iterator[Pattern]:
        """Errors as narrow as a line, which matter only in a bright spectrum."""
        name = Name("area", f"{self.data_name} {part} features")
        return curve(name, self.feature_size(part), _FEATURE_AA, part.order * wavelength_aa)

    def feature_size(self, part: Part) -> float:
        return self._factor(part) * self.unknowns.sizes.area.features

    def _levels(self, part: Part, wavelength_aa: NDArray) -> Iterator[Pattern]:
        """A free ``scale`` stands for the mean of the levels, and leaves only their differences."""
        for other in self.parts:
            if other.order == 1 and self._is_free(other, "area_scale"):
                continue
            share = (other == part) - self._has_free_scale / len(self.parts)
            size = share * self._factor(other) * self.unknowns.sizes.area.level
            yield from level(Name("area", f"{other} level"), size, wavelength_aa)

    def _factor(self, part: Part) -> float:
        return self.unknowns.sizes.area.builtin_factor if part.is_builtin else 1.0

    @property
    def _has_free_scale(self) -> bool:
        return f"{self.data_name}.scale" in self.unknowns.free

    def _is_free(self, part: Part, key: str) -> bool:
        return has_free(self.unknowns, part.camera, key)


def has_free(unknowns: Unknowns, camera: str, key: str) -> bool:
    """Whether the run's ``systematics`` free this key. Both cameras together count as RGS2."""
    return f"systematics.{camera.rpartition('+')[2]}.{key}" in unknowns.free
