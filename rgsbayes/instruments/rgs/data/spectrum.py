"""An OGIP spectrum: total or net, alone or with a background."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from rgsbayes.datasets.backgrounds import NO_BACKGROUND, background_ratio
from rgsbayes.datasets.grouping import Channels, selected_bins
from rgsbayes.datasets.overlap import Claim, checksum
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
from rgsbayes.forward.tallying import Tallying
from rgsbayes.instruments.rgs.data.base import BOTH_CAMERAS, LINE_FWHM_AA, RgsSet, rows_of
from rgsbayes.instruments.rgs.data.cameras import channel_map, pointing_of, tables_of
from rgsbayes.instruments.rgs.data.claims import claims_of
from rgsbayes.instruments.rgs.data.extraction import (
    adjusted_to,
    one_strip,
    sources_of,
    window_of,
)
from rgsbayes.instruments.rgs.data.notes import calibration_notes, check_extracted, velocity_note
from rgsbayes.instruments.rgs.data.observations import simulate_events
from rgsbayes.instruments.rgs.data.partners import matrix_notes, place_in
from rgsbayes.instruments.rgs.data.spectrum_files import file_notes, read_files
from rgsbayes.instruments.rgs.data.strips import live_share, regions_of
from rgsbayes.instruments.rgs.data.subtraction import subtracted
from rgsbayes.instruments.rgs.files.matrix import ResponseMatrix
from rgsbayes.instruments.rgs.files.spectrum import Spectrum
from rgsbayes.instruments.rgs.fold.channel import Channel
from rgsbayes.instruments.rgs.selection.aperture import (
    M_LAMBDA_NODES,
    background_subtracted,
    source_and_background,
)
from rgsbayes.instruments.rgs.selection.extraction import Extraction
from rgsbayes.instruments.rgs.settings.data import SpectrumData
from rgsbayes.instruments.rgs.tables.camera import Camera
from rgsbayes.notes import about, warning
from rgsbayes.numerics.bins import Bins
from rgsbayes.numerics.random import generator
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Values
from rgsbayes.statistics.base import Statistic
from rgsbayes.statistics.net import NetCounts, background_variance, systematic_variance
from rgsbayes.statistics.on_off import OnOff
from rgsbayes.statistics.poisson import Poisson
from rgsbayes.statistics.rounding import unrounded

WAVELENGTH_AA = (5.0, 38.0)
#: Rounding that cannot be undone is reported if it may change the counts by this share.
_NOTABLE_BIAS = 0.01


class SpectrumSet(RgsSet):
    """One strip, and the background region beside it if its spectrum is given."""

    def __init__(self, settings: SpectrumData, own: OwnView, source: SourceModel) -> None:
        super().__init__(settings, own)
        name, selection = self.name, settings.selection
        on, off, matrix = read_files(settings)
        notes = [*file_notes(settings, on, off), *check_extracted(name, on.order, selection)]
        notes.append(velocity_note(on.velocity_record, settings.velocity_offset_km_s))
        if matrix:
            notes += matrix_notes(name, matrix, on.origin, source)
        else:
            notes += calibration_notes(settings.calibration, "response")
        self.notes = notes
        is_point = all(each.is_point for each in source.components)
        camera, extraction, good = self._instrument(settings, on, off, matrix, is_point)

        width_aa = selection.bin_width_aa and selection.bin_width_aa / on.order
        in_file, within_aa = Bins(on.edges_aa[:-1], on.edges_aa[1:]), selection.wavelength_aa
        channels = Channels(in_file, good, on.counts, LINE_FWHM_AA / on.order, on.groups)
        bins, summing, notes = selected_bins(
            name, channels, selection, within_aa or WAVELENGTH_AA, width_aa
        )
        self.notes += notes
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
        self.notes = about(name, self.notes)
        for each in (on, off) if off and not off.is_template else (on,):
            shared = Claim(
                checksum(each.counts),
                live_s=each.exposure_s,
                source=each.origin.source if each is on else None,
                is_extracted=True,
                is_background=each is off,
            )
            self.claims += claims_of(self.rows, each.origin, camera.pointing.phi_arcmin, shared)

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
            return self._net_counts(net, error)
        counts = self._summing @ on
        if self._template:
            name, template = self._template
            return Poisson(counts + random.poisson(values[name] * template * wrong))
        if isinstance(self.statistic, OnOff):
            under, beside = np.split(self.statistic.measured_background(), 2)
            # The background region's own exposure may differ, so its few photons are drawn anew.
            stray, times = self._summing @ off, self._scales[self.size :]
            kept = random.binomial(stray.astype(int), np.minimum(times, 1))
            beside = kept + random.poisson(beside + stray * np.maximum(times - 1, 0))
            return self.statistic.of_counts(
                np.append(counts + random.poisson(under * wrong), beside)
            )
        return Poisson(counts)

    def _take_net(self, on: Spectrum, selected: NDArray[np.bool_]) -> None:
        assert on.error is not None
        counts, error, doubt = unrounded(on.counts, on.error, self._good, selected)
        self._on = replace(on, counts=counts, error=error)
        self.statistic = self._net_counts(counts, error)
        total = max(counts[selected].sum(), np.sqrt(np.sum(error[selected] ** 2)), 1)
        better = "The total and background spectra (SBSPEC and BGSPEC) need no such repair."
        if abs(change := (counts - on.counts)[selected].sum() / total) > 0.002:
            self.notes.append(
                f"SAS's rounding of net counts is undone, which changes them by {change:+.1%}. "
                f"{better}"
            )
        if (bias := doubt[selected].sum() / total) > _NOTABLE_BIAS:
            self.notes.append(
                warning(
                    "its net counts are rounded in a way that cannot be undone, which may change "
                    f"the flux by up to {bias:.0%}. {better}"
                )
            )
        if on.systematic is not None:
            largest = on.systematic[selected].max()
            self.notes.append(f"its SYS_ERR, up to {largest:.1%}, is added to each bin's error.")

    def _net_counts(self, counts: NDArray, error: NDArray) -> NetCounts:
        variance = self._summing @ background_variance(counts, error, self._good)
        if self._on.systematic is not None:
            variance += systematic_variance(self._on.systematic, counts, self._good, self._summing)
        return NetCounts(self._summing @ counts, variance)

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
        self,
        settings: SpectrumData,
        on: Spectrum,
        off: Spectrum | None,
        matrix: ResponseMatrix | None,
        is_point: bool,
    ) -> tuple[Camera, Extraction, NDArray]:
        """The camera and extraction that made the spectrum, and which channels they can model."""
        calibration, number = settings.calibration, on.camera or 2
        sources = sources_of(settings.source_list, on.camera, on.path)
        phi_arcmin, good = 0.0, on.good & off.good if off else on.good
        if sources:
            phi_arcmin, notes = place_in(
                sources, on.alpha_rad, calibration.cross_dispersion_sign, on.origin
            )
            self.notes += notes
        place = on.alpha_rad, phi_arcmin, settings.position_angle(on.position_angle_deg)
        pointing = pointing_of(self.name, calibration, number, *place)
        response = tables_of(calibration)[number].response
        self._regions, notes = regions_of(
            settings, (on, off), sources, response, pointing, is_point
        )
        self.notes += notes
        (strip, gap), window = self._regions, window_of(settings.selection, calibration)
        if matrix:
            response, live = adjusted_to(matrix, response, pointing, window, (strip, gap))
        elif on.camera is None:
            raise InputError(
                f"{on.path}: the spectrum is not of one known camera, so it needs its response"
            )
        else:
            live = live_share(on)
        if blind := np.count_nonzero(good & (live <= 0)):
            self.notes.append(
                f"{blind} channels that are marked good have no effective area, and are left out."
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
            self._take_net(on, summing.sum(axis=0) > 0)
            return
        if off is None:
            self.statistic = Poisson(counts)
            self.notes.append(warning(NO_BACKGROUND))
            return
        ratio = background_ratio(on, off, good)
        if off.is_template:
            self.statistic = Poisson(counts)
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
            shapes = (summing @ each.grasp for each in (on, off))
            self.statistic = OnOff(counts, summing @ off.counts, *shapes)
            on_time, off_time = (
                summing @ (each.exposure_s * each.area_scale) for each in (on, off)
            )
            self._scales = np.concatenate([self._scales, off_time / on_time])


def _measured_terms(statistic: OnOff, patterns: list[Pattern], fitted: Fitted) -> Iterator[Term]:
    under_source = statistic.background(fitted.expected)
    return as_terms(patterns, Acts.ADDED, np.arange(len(under_source)), under_source)
