"""From a run to what photon-by-photon iteration needs: detectors, counts and a start."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy import float32

from rgsbayes.config.run import Run
from rgsbayes.datasets.base import DataSet
from rgsbayes.errors import InputError
from rgsbayes.forward.tallying import Tallying
from rgsbayes.instruments.rgs.data.base import RgsSet
from rgsbayes.instruments.rgs.data.observations import true_camera
from rgsbayes.instruments.rgs.deconvolution.counts import Counts
from rgsbayes.instruments.rgs.deconvolution.fates import Detector
from rgsbayes.instruments.rgs.deconvolution.sky import AA_PER_ARCMIN, Photons, Sky
from rgsbayes.source.parameter import Values

#: The share of a model start that is flat, from which photons can go where the model has none.
_FLAT_SHARE = 0.1


def supported(data: DataSet) -> RgsSet:
    """Refuse data that are not counts of the RGS."""
    if not data.has_exposure:
        raise InputError(
            f"data.{data.name}: fluxed data cannot be deconvolved, since they hold no events to "
            "compare photons with or to hold out. Use an event list, or a spectrum in counts."
        )
    if not isinstance(data, RgsSet):
        raise InputError(
            f"data.{data.name}: deconvolve takes only RGS event lists, RGS spectra in counts and "
            "simulated RGS data. Leave this data set out."
        )
    return data


def detectors_of(data_sets: Sequence[RgsSet], values: Values, tallying: Tallying) -> list[Detector]:
    """A detector for each channel. Rows are numbered through all the data sets."""
    detectors, first_row = [], 0
    for data in data_sets:
        combination = data.combination(tallying).tocoo()
        rows, scales = np.zeros((2, combination.shape[1]))
        rows[combination.col], scales[combination.col] = combination.row, combination.data
        ends = np.cumsum([np.prod(channel.shape) for channel in data.channels])[:-1]
        parts = zip(data.channels, np.split(rows, ends), np.split(scales, ends), strict=True)
        for channel, own_rows, own_scales in parts:
            true = replace(channel, camera=true_camera(channel.camera, data.own, values))
            detectors.append(Detector(true, first_row + own_rows, own_scales, data.doppler_factor))
        first_row += combination.shape[0]
    return detectors


def counts_of(data: RgsSet, run: Run, tallying: Tallying) -> Counts:
    """A data set's counts, and the background that its own statistic allows for."""
    statistic = data.statistic
    observed, no_source = statistic.observed, np.zeros(len(statistic.observed))
    if not observed[: data.size].sum() > 0:
        raise InputError(
            f"data.{data.name}: the selection holds no counts to deconvolve. Check "
            "selection.wavelength and exclude."
        )
    if own := statistic.poisson_form():
        return Counts(*own)
    group = np.zeros(len(observed), np.intp)
    background, limits = no_source, [(1.0, 1.0)]
    for name, template in data.backgrounds(tallying):
        assert not callable(template)  # as the RGS's never are
        group[template > 0] = len(limits)
        background = background + template
        limits.append(run.parameters.bounds[name])
    return Counts(observed, background, group, np.array(limits))


class ModelStart:
    """Photons of the run's model at its parameters' values, among a few flat ones."""

    def __init__(self, run: Run, sky: Sky, count: int) -> None:
        self._sky, self._count = sky, count
        sources = run.source.photon_sources(run.parameters.values(), sky.band_aa)
        self._sources = [source for source in sources if source.flux > 0]
        if not self._sources:
            raise InputError(
                f"--start model: the model of {run.path} has no flux between "
                f"{sky.band_aa[0]:.2f} and {sky.band_aa[1]:.2f} Å. Use --start flat."
            )

    def __call__(self, generator: np.random.Generator) -> Photons:
        """A model photon that falls outside the sky leaves its place to a flat one."""
        fluxes = np.array([source.flux for source in self._sources])
        total = round((1 - _FLAT_SHARE) * self._count)
        parts, along = [], self._sky.axes[0]
        for source, count in zip(
            self._sources, generator.multinomial(total, fluxes / fluxes.sum()), strict=True
        ):
            drawn = source.draw(generator.integers(2**63, dtype=np.uint64), 0, count)
            photons = np.array(drawn[:3], float32)
            if len(drawn.shift_aa):
                photons[1:] += np.outer(along, drawn.shift_aa / AA_PER_ARCMIN)
            if self._sky.radius_arcmin == 0:
                photons[0] += AA_PER_ARCMIN * (along @ photons[1:])
                photons[1:] = 0
            parts.append(photons[:, self._sky.holds(photons)])
        parts.append(self._sky.flat(self._count - sum(p.shape[1] for p in parts), generator))
        return np.hstack(parts)[:, generator.permutation(self._count)]
