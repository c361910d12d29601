"""Errors of the background."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from rgsbayes.datasets.terms import Name, Pattern, Unknowns, curve, level, without

_CURVE_AA = 4.0
#: The pattern across the dispersion is a slope and a bend, which reach their size at this angle.
_EDGE_ARCMIN = 2.0
_TEMPLATE_GROUPS = 100


@dataclass(frozen=True)
class BackgroundErrors:
    """Those of one data set, which spans ``band_aa`` in its ``lowest_order``."""

    data_name: str
    lowest_order: int
    band_aa: tuple[float, float]
    unknowns: Unknowns

    def modelled(
        self, camera: str, order: int, wavelength_aa: NDArray, across_arcmin: NDArray | None
    ) -> Iterator[Pattern]:
        """Of a background that has a level. That level is the mean over the lowest order."""
        sizes, stem = self.unknowns.sizes.background, f"{self.data_name} {camera}"
        parameter = f"{self.data_name}.background_scale"
        if not {parameter, f"{parameter}.{camera}"} & self.unknowns.free:
            yield from level(Name("background", f"{stem} level"), sizes.level, wavelength_aa)
        patterns = partial(
            curve, Name("background", f"{stem} order {order} curve"), sizes.curve, _CURVE_AA
        )
        if order == self.lowest_order:
            reference_aa = np.linspace(*self.band_aa, 32)
            yield from without([np.ones_like], patterns, wavelength_aa, reference_aa)
        else:
            yield from patterns(wavelength_aa)
            name = Name("background", f"{stem} order {order} level")
            yield from level(name, sizes.order, wavelength_aa)
        if across_arcmin is not None and sizes.strip:
            x, name = across_arcmin / _EDGE_ARCMIN, Name("background", f"{stem} strips")
            yield Pattern(name, sizes.strip * x)
            yield Pattern(name._replace(part=1), sizes.strip * (1.5 * x**2 - 0.5))

    def subtracted(self, wavelength_aa: NDArray) -> Iterator[Pattern]:
        """Of the background under the source, against that which was measured beside it."""
        name = Name("background", f"{self.data_name} subtracted")
        return curve(name, self.unknowns.sizes.background.subtracted, _CURVE_AA, wavelength_aa)

    def template(self, counts: NDArray, variance: NDArray) -> Iterator[Pattern]:
        """A template's own noise, in groups of neighbouring bins."""
        name = Name("background", f"{self.data_name} template noise")
        groups = np.array_split(np.arange(len(counts)), min(_TEMPLATE_GROUPS, len(counts)))
        for part, bins in enumerate(groups):
            error = self.unknowns.sizes.background.template * np.sqrt(variance[bins].sum())
            if error > 0 and counts[bins].sum() > 0:
                values = np.zeros(len(counts))
                values[bins] = min(error / counts[bins].sum(), 1)
                yield Pattern(name._replace(part=part), values)
