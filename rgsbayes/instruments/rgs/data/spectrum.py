"""An OGIP spectrum: total or net, alone or with a background."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse

from rgsbayes.datasets.own import OwnView
from rgsbayes.datasets.terms import (
    Acts,
    Drawn,
    Fitted,
    Pattern,
    Term,
    TermMaker,
    Unknowns,
    as_terms,
    fixed_terms,
)
from rgsbayes.errors import InputError
from rgsbayes.formats.ogip.channels import check_same_channels
from rgsbayes.forward.tallying import Tallying
from rgsbayes.instruments.rgs.data.background_file import doubts, read_background
from rgsbayes.instruments.rgs.data.base import BOTH_CAMERAS, RgsSet, rows_of
from rgsbayes.instruments.rgs.data.cameras import channel_map, pointing_of, tables_of
from rgsbayes.instruments.rgs.data.extraction import (
    adjusted_to,
    level_strips,
    one_strip,
    sas_regions,
    sources_of,
    window_of,
)
from rgsbayes.instruments.rgs.data.notes import check_extracted, velocity_note
from rgsbayes.instruments.rgs.data.observations import simulate_events
from rgsbayes.instruments.rgs.data.subtraction import subtracted
from rgsbayes.instruments.rgs.files.matrix import read_matrix
from rgsbayes.instruments.rgs.files.spectrum import Spectrum, read_spectrum
from rgsbayes.instruments.rgs.fold.channel import Channel
from rgsbayes.instruments.rgs.selection.aperture import (
    M_LAMBDA_NODES,
    STANDARD_STRIP,
    background_subtracted,
    source_and_background,
)
from rgsbayes.instruments.rgs.selection.extraction import Extraction
from rgsbayes.instruments.rgs.settings.data import SpectrumData
from rgsbayes.instruments.rgs.tables.camera import Camera
from rgsbayes.numerics.bins import Bins, group_channels
from rgsbayes.numerics.random import generator
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Values
from rgsbayes.statistics.base import Statistic
from rgsbayes.statistics.net import NetCounts, background_variance
from rgsbayes.statistics.on_off import OnOff
from rgsbayes.statistics.poisson import Poisson

WAVELENGTH_AA = (5.0, 38.0)
#: Channels over which an extraction region's width hardly changes, about 1.5 Å.
_ENVELOPE_CHANNELS = 151


class SpectrumSet(RgsSet):
    """One strip, and the background region beside it if its spectrum is given."""

    def __init__(self, settings: SpectrumData, own: OwnView) -> None:
        super().__init__(settings, own)
        name = self.name
        on = read_spectrum(settings.file)
        off = read_background(name, settings, on)
        notes = (*on.notes, *(off.notes if off else ()), *doubts(on, off))
        self.notes = [f"{name}: {note}" for note in notes]
        self.notes += check_extracted(name, on.order, settings.selection)
        self.notes.append(velocity_note(name, on.velocity_corrected, settings.velocity_offset_km_s))
        good = on.good & off.good if off else on.good
        camera, extraction, good = self._instrument(settings, on, off, good)

        selection = settings.selection
        width_aa = selection.bin_width_aa and selection.bin_width_aa / on.order
        channels = Bins(on.edges_aa[:-1], on.edges_aa[1:])
        within_aa = selection.wavelength_aa or WAVELENGTH_AA
        bins, summing = group_channels(channels, good, within_aa, width_aa, selection.exclude_aa)
        if not len(bins):
            raise InputError(
                f"data.{name}: no good channel of {on.path} lies in a selected bin. Check "
                "selection.wavelength, bin_width and exclude."
            )
        self.channels = [Channel(camera, extraction, bins)]
        camera_name = camera.name if on.camera else BOTH_CAMERAS
        self.rows = rows_of(self.channels[0], np.ones((1, len(bins)), bool), camera_name)
        self._scales = np.ones(len(bins))
        self._template: tuple[str, NDArray] | None = None
        self.background_parameters = {}
        self._on, self._good, self._summing = on, good, summing
        self._template_variance = np.zeros(len(bins))
        self._choose_statistic(settings, on, off, good, summing)

    def combination(self, tallying: Tallying) -> sparse.csr_array:
        return sparse.csr_array(sparse.diags_array(self._scales))

    def backgrounds(self, tallying: Tallying) -> list[tuple[str, NDArray]]:
        return [self._template] if self._template else []

    def background_terms(self, tallying: Tallying, unknowns: Unknowns) -> TermMaker:
        rows, patterns = np.arange(self.size), self._background_patterns(unknowns)
        if self._template:
            return fixed_terms(as_terms(patterns, Acts.ON_BACKGROUND, rows))
        if self._on.is_net:
            under_source = self._summing @ np.multiply(*self._subtraction())
            return fixed_terms(as_terms(patterns, Acts.ADDED, rows, under_source))
        if isinstance(self.statistic, OnOff):
            return partial(_measured_terms, self.statistic, list(patterns))
        return fixed_terms(())

    def replicate(
        self, source: SourceModel, values: Values, seed: object, errors: Drawn | None
    ) -> Statistic:
        """The source's photons in both regions, with a background like the one that was seen."""
        (channel,), edges_aa = self.channels, self._on.edges_aa
        camera, random = self.as_drawn(channel.camera, errors), generator("spectrum", seed)
        events = simulate_events(self.name, [camera], source, values, {}, self.own, seed, 1)
        regions = replace(channel.extraction, aperture=source_and_background(*self._regions))
        on, off = Channel(channel.camera, regions, Bins(edges_aa[:-1], edges_aa[1:])).histogram(
            events
        )
        wrong = np.ones(self.size) * (
            errors.factor(self._background_patterns(errors)) if errors else 1
        )

        if self._on.is_net:
            ratio, beside = self._subtraction()
            under = ratio * beside * (1 + (wrong - 1) @ self._summing)
            net, error = subtracted(on + random.poisson(under), off + random.poisson(beside), ratio)
            variance = background_variance(net, error, self._good)
            return NetCounts(self._summing @ net, self._summing @ variance)
        counts = self._summing @ on
        if self._template:
            name, template = self._template
            return Poisson(counts + random.poisson(values[name] * template * wrong))
        if measured := self.statistic.poisson_form():
            under, beside = np.split(measured.background, 2)
            # The background region's own exposure may differ, so its few photons are drawn anew.
            stray, times = self._summing @ off, self._scales[self.size :]
            kept = random.binomial(stray.astype(int), np.minimum(times, 1))
            beside = kept + random.poisson(beside + stray * np.maximum(times - 1, 0))
            return self.statistic.of_counts(
                np.append(counts + random.poisson(under * wrong), beside)
            )
        return Poisson(counts)

    def _background_patterns(self, unknowns: Unknowns) -> Iterator[Pattern]:
        errors, wavelength_aa = self.background_errors(unknowns), self.wavelengths_aa()
        if self._template is None:
            return errors.subtracted(wavelength_aa)
        shape = errors.modelled(self.rows["camera"][0], self._on.order, wavelength_aa, None)
        return chain(shape, errors.template(self._template[1], self._template_variance))

    def _subtraction(self) -> tuple[NDArray, NDArray]:
        """By channel of a net spectrum: the regions' ratio, and the counts in the outer one."""
        on, weights = self._on, background_subtracted(*self._regions).weights
        m_lambda_aa = on.order * (on.edges_aa[1:] + on.edges_aa[:-1]) / 2
        ratio = np.interp(m_lambda_aa, M_LAMBDA_NODES.points, -weights[:, 0])
        assert on.error is not None
        variance = self._good * background_variance(on.counts, on.error, self._good)
        beside = np.divide(variance, ratio + ratio**2, out=np.zeros_like(ratio), where=ratio > 0)
        return ratio, beside

    def _instrument(
        self, settings: SpectrumData, on: Spectrum, off: Spectrum | None, good: NDArray
    ) -> tuple[Camera, Extraction, NDArray]:
        """The camera and extraction that made the spectrum, and which channels they can model."""
        calibration, number = settings.calibration, on.camera or 2
        sources = sources_of(settings.source_list, on.camera, on.path)
        phi_arcmin = calibration.cross_dispersion_sign * sources.phi_arcmin if sources else 0.0
        place = on.alpha_rad, phi_arcmin, settings.position_angle(on.position_angle_deg)
        pointing = pointing_of(self.name, calibration, number, *place)
        response = tables_of(calibration)[number].response
        per_cent = settings.xpsfincl or STANDARD_STRIP
        strip, gap = sas_regions(response, pointing, on.order, sources, per_cent, settings.xpsfexcl)
        if settings.cross_dispersion_arcmin:
            lower, upper = level_strips(self.name, pointing, settings.cross_dispersion_arcmin)
            strip = lower, upper
        window = window_of(settings.selection, calibration)

        self._regions = strip, gap
        if settings.response:
            matrix = read_matrix(settings.response)
            check_same_channels(on, matrix)
            response, live = adjusted_to(matrix, response, pointing, window, (strip, gap))
        elif on.camera is None:
            raise InputError(
                f"{on.path}: the spectrum is not of one known camera, so it needs its response"
            )
        else:
            live = _live_share(on)
        if blind := np.count_nonzero(good & (live <= 0)):
            self.notes.append(
                f"{self.name}: {blind} channels that are marked good have no effective area, "
                "and are left out."
            )
        good = good & (live > 0)
        seconds = on.exposure_s * np.where(good, on.area_scale * live, 0)
        exposure = channel_map(on.path, on.order * on.edges_aa, on.alpha_rad, seconds)
        if off and not off.is_template:
            extraction = Extraction(on.order, source_and_background(strip, gap), window)
        else:
            extraction = one_strip(on.order, (strip, gap), window, on.is_net)
        return Camera(response, exposure, pointing), extraction, good

    def _choose_statistic(
        self,
        settings: SpectrumData,
        on: Spectrum,
        off: Spectrum | None,
        good: NDArray,
        summing: sparse.csr_array,
    ) -> None:
        counts = summing @ on.counts
        if on.is_net:
            assert on.error is not None
            variance = summing @ background_variance(on.counts, on.error, good)
            self.statistic = NetCounts(counts, variance)
        elif off is None:
            self.statistic = Poisson(counts)
            self.notes.append(f"{self.name}: no background is given, so none is modelled.")
        elif off.is_template:
            self.statistic = Poisson(counts)
            ratio = np.divide(_grasp(on), _grasp(off), out=np.zeros(len(good)), where=good)
            template = summing @ (np.where(good, off.counts, 0) * ratio)
            if (template < 0).any():
                raise InputError(
                    f"{off.path}: the template is negative in {np.sum(template < 0)} selected "
                    "bins. Widen selection.bin_width."
                )
            self._template = settings.background_parameters[None], template
            if off.error is not None:
                self._template_variance = summing @ (np.where(good, off.error, 0) * ratio) ** 2
        else:
            shapes = (summing @ _grasp(each) for each in (on, off))
            self.statistic = OnOff(counts, summing @ off.counts, *shapes)
            on_time, off_time = (
                summing @ (each.exposure_s * each.area_scale) for each in (on, off)
            )
            self._scales = np.concatenate([self._scales, off_time / on_time])


def _measured_terms(statistic: OnOff, patterns: list[Pattern], fitted: Fitted) -> Iterator[Term]:
    under_source = statistic.background(fitted.expected)
    return as_terms(patterns, Acts.ADDED, np.arange(len(under_source)), under_source)


def _grasp(spectrum: Spectrum) -> NDArray[np.float64]:
    """What a channel's background counts are proportional to."""
    return spectrum.exposure_s * spectrum.area_scale * spectrum.back_scale


def _live_share(spectrum: Spectrum) -> NDArray[np.float64]:
    """Without a response, bad columns show only as dips in BACKSCAL, the region's live width."""
    live, good = np.ones(len(spectrum.good)), spectrum.good & (spectrum.back_scale > 0)
    widths = spectrum.back_scale[good]
    whole = ndimage.median_filter(widths, _ENVELOPE_CHANNELS, mode="mirror")
    # A region's width falls in steps of one pixel, about 2%, which are not losses.
    live[good] = np.where(widths < 0.95 * whole, widths / whole, 1.0)
    return live
