"""A data set's modelled particle background."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from rgsbayes.constants import FWHM_PER_SIGMA
from rgsbayes.datasets.base import BackgroundShape, background_counts
from rgsbayes.errors import InputError, mismatch
from rgsbayes.formats.ogip.response import includes_area
from rgsbayes.instruments.ogip.files.response import read_files
from rgsbayes.instruments.ogip.fold.particles import Redistribution
from rgsbayes.instruments.ogip.settings import AnyOgipData, ParticleLine
from rgsbayes.instruments.ogip.tables.spectrometer import Spectrometer
from rgsbayes.source.parameter import Values


class ParticleModel:
    """The parts of a data set's ``particles``, of which there may be none."""

    def __init__(self, settings: AnyOgipData, meter: Spectrometer) -> None:
        self._given, self._meter, self._own = settings.particles, meter, None
        self._stem = f"{settings.name}.particles"
        if self._given and (paths := self._given.response):
            self._own = read_files(paths, None, (0, np.inf), needs_area=False).response
            if (count := self._own.channels.count) != (needed := meter.response.channels.count):
                raise mismatch(paths[0], meter.origin, "number of channels", count, needed)
            if includes_area(self._own):
                raise InputError(f"{paths[0]}: it includes an area, which particles do not see")

    def shapes(self, seconds: sparse.csr_array) -> list[tuple[str, BackgroundShape]]:
        """Each level's name, and its counts at 1, given the ``seconds`` [bin, channel]."""
        if self._given is None:
            return []
        spread = Redistribution(self._own, self._meter.response.channels, seconds)
        found: list[tuple[str, BackgroundShape]] = [
            (
                f"{self._stem}.lines.{name}.rate",
                spread.of_line(line.energy_kev, self._sigma_kev(line)),
            )
            for name, line in self._given.lines.items()
        ]
        if self._given.continuum:
            stem = f"{self._stem}.continuum"
            found.append((f"{stem}.norm", spread.of_power_law(f"{stem}.index")))
        return found

    def by_channel(self, values: Values) -> NDArray[np.float64]:
        """The expected counts."""
        count = self._meter.response.channels.count
        seconds = sparse.csr_array(self._meter.exposure_s * sparse.eye_array(count))
        return np.zeros(count) + background_counts(self.shapes(seconds), values)

    def _sigma_kev(self, line: ParticleLine) -> float:
        """A line of no stated width is as wide as the instrument makes any other."""
        if line.width_kev is not None:
            return line.width_kev
        at_kev, sigma_kev = np.array([line.energy_kev]), []
        for response in (self._meter.response, self._own):
            sigma_kev.append(float(response.fwhm_at(at_kev)[0]) / FWHM_PER_SIGMA if response else 0)
        return float(np.sqrt(max(sigma_kev[0] ** 2 - sigma_kev[1] ** 2, 0)))
