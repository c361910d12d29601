"""Errors that vary smoothly with the energy, for instruments that measure it directly."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from rgsbayes.datasets.terms import Name, Pattern, Unknowns, curve, level, without

#: The lengths in ln E over which the curves vary.
_CURVE, _BROAD, _BACKGROUND = 0.25, 1.0, 0.5


@dataclass(frozen=True)
class EnergyErrors:
    """Those of one data set. A free level stands for an error's mean over ``band_kev``."""

    data_name: str
    band_kev: tuple[float, float]
    unknowns: Unknowns

    def area(
        self, camera: str, family: str, levels: Collection[str], energy_kev: NDArray
    ) -> Iterator[Pattern]:
        """``levels`` names the parameters that scale the source.

        The broad curve is that of a ``family`` of cameras, so it is also the error between
        instruments.
        """
        sizes, places = self.unknowns.sizes.area, np.log(energy_kev)
        if not (is_free := self._any_is_free(levels)):
            yield from level(Name("area", f"{camera} level"), sizes.level, places)
        yield from curve(Name("area", f"{camera} curve"), sizes.curve, _CURVE, places)
        broad = partial(curve, Name("area", f"{family} broad curve"), sizes.broad, _BROAD)
        yield from without([np.ones_like] if is_free else [], broad, places, self._reference)

    def modelled_background(
        self, levels: Collection[str], energy_kev: NDArray
    ) -> Iterator[Pattern]:
        """``levels`` names the parameters that scale its parts."""
        sizes, places = self.unknowns.sizes.background, np.log(energy_kev)
        if not self._any_is_free(levels):
            yield from level(self.of_background("level"), sizes.level, places)
        shape = partial(curve, self.of_background("curve"), sizes.curve, _BACKGROUND)
        yield from without([np.ones_like], shape, places, self._reference)

    def measured_background(self, energy_kev: NDArray) -> Iterator[Pattern]:
        """Of the background under the source, against that which was measured elsewhere."""
        size = self.unknowns.sizes.background.subtracted
        return curve(self.of_background("subtracted"), size, _BACKGROUND, np.log(energy_kev))

    def of_background(self, label: str) -> Name:
        return Name("background", f"{self.data_name} {label}")

    @property
    def gain(self) -> float:
        """The energy scale's relative error, unless a free offset stands for it."""
        is_free = self._any_is_free([f"{self.data_name}.wavelength_offset"])
        return 0.0 if is_free else self.unknowns.sizes.position.gain

    def _any_is_free(self, names: Collection[str]) -> bool:
        return not self.unknowns.free.isdisjoint(names)

    @property
    def _reference(self) -> NDArray[np.float64]:
        return np.log(np.geomspace(*self.band_kev, 20))
