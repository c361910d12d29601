"""A fluxed spectrum: counts divided by those of a flat point source in the same extraction."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse

from rgsbayes.datasets.grouping import Channels, selected_bins
from rgsbayes.datasets.overlap import Claim, checksum
from rgsbayes.datasets.own import OwnView
from rgsbayes.datasets.terms import (
    Acts,
    Drawn,
    TermMaker,
    Unknowns,
    as_terms,
    fixed_terms,
)
from rgsbayes.errors import InputError
from rgsbayes.forward.tallying import Tallying
from rgsbayes.instruments.rgs.data.base import BOTH_CAMERAS, LINE_FWHM_AA, RgsSet, rows_of
from rgsbayes.instruments.rgs.data.cameras import pointing_of, tables_of
from rgsbayes.instruments.rgs.data.claims import claims_of
from rgsbayes.instruments.rgs.data.extraction import level_strips, sas_regions, window_of
from rgsbayes.instruments.rgs.data.flux_errors import empty_bins, weigh
from rgsbayes.instruments.rgs.data.notes import (
    calibration_notes,
    check_extracted,
    strip_slips,
    velocity_note,
)
from rgsbayes.instruments.rgs.data.observations import simulate_events
from rgsbayes.instruments.rgs.data.spectrum import WAVELENGTH_AA
from rgsbayes.instruments.rgs.data.strips import assumed_strip
from rgsbayes.instruments.rgs.data.subtraction import subtracted
from rgsbayes.instruments.rgs.files.exposure_file import scaled
from rgsbayes.instruments.rgs.files.fluxed import read_fluxed
from rgsbayes.instruments.rgs.fold.background import background_counts
from rgsbayes.instruments.rgs.fold.channel import Channel
from rgsbayes.instruments.rgs.fold.predictor import flat_point_counts
from rgsbayes.instruments.rgs.selection.aperture import STANDARD_STRIP, adjacent_strips
from rgsbayes.instruments.rgs.selection.extraction import Extraction
from rgsbayes.instruments.rgs.settings.data import FluxedData
from rgsbayes.instruments.rgs.tables import chips
from rgsbayes.instruments.rgs.tables.camera import Camera
from rgsbayes.instruments.rgs.tables.response import Response
from rgsbayes.notes import about
from rgsbayes.numerics.bins import Bins
from rgsbayes.numerics.random import generator
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Values
from rgsbayes.statistics.base import Statistic

#: The m λ that the CCDs of either camera cover.
_DETECTED_AA = (4.6, 38.4)
_FLAT_PHOTONS, _SMOOTHING_BINS = 1 << 21, 15


class FluxedSet(RgsSet):
    """Taken to come from both cameras, with their gaps filled."""

    has_exposure = False

    def __init__(self, settings: FluxedData, own: OwnView, source: SourceModel) -> None:
        super().__init__(settings, own)
        name = self.name
        found, selection, order = read_fluxed(settings.file), settings.selection, settings.order
        if found.order not in (None, order):
            raise InputError(
                f"data.{name}: {found.path} is of order {found.order}, but the data set's 'order' "
                f"is {order}. Give it 'order: {found.order}'."
            )
        self.unit = found.unit
        self.background_parameters = {}
        notes = [
            *found.notes,
            *check_extracted(name, order, selection),
            *_assumptions(settings, source),
        ]

        in_file = Bins(found.wavelength_lo_aa, found.wavelength_hi_aa)
        within_aa, empty = selection.wavelength_aa or WAVELENGTH_AA, empty_bins(found)
        detected = in_file.allowed((max(_DETECTED_AA[0] / order, 4), _DETECTED_AA[1] / order), ())
        wanted, usable = in_file.allowed(within_aa, selection.exclude_aa), found.good | empty
        counted = {
            f"lie beyond the CCDs in order {order}, and are left out": found.good & ~detected,
            "without a flux, an error or good quality are not fitted": ~usable,
            "are blank where the signal is low, and count as having no photons": empty,
        }
        notes += [
            f"{n} bins {text}." for text, own in counted.items() if (n := np.sum(own & wanted))
        ]
        width_aa = selection.bin_width_aa and selection.bin_width_aa / order
        with np.errstate(invalid="ignore", divide="ignore"):
            counts = np.where(found.good & (found.flux > 0), (found.flux / found.error) ** 2, 0)
        channels = Channels(in_file, usable & detected, counts, LINE_FWHM_AA / order)
        bins, summing, on_bins = selected_bins(name, channels, selection, within_aa, width_aa)
        if not len(bins):
            raise InputError(
                f"data.{name}: no bin of {found.path} is selected. Check the order, and "
                "selection.wavelength, bin_width and exclude."
            )
        used = np.flatnonzero(summing.sum(axis=0))
        weights = summing[:, used] * in_file.widths_aa[used]
        self._averaging = sparse.csr_array(weights / weights.sum(axis=1)[:, None])
        self._per_cm2_s_aa = found.per_cm2_s_aa
        self._in_file = [np.where(found.good, each, 0)[used] for each in (found.flux, found.error)]
        self._errors, self.statistic, on_errors = weigh(
            found, usable, used, self._averaging, settings.errors
        )
        self.notes = about(name, notes + on_bins + on_errors)

        tables = tables_of(settings.calibration)
        self.channels = [
            self._channel(settings, each.response, in_file[used]) for each in tables.values()
        ]
        shown = Channel(self.channels[0].camera, self.channels[0].extraction, bins)
        self.rows = rows_of(shown, np.ones(shown.shape, bool), BOTH_CAMERAS)
        shared = Claim(checksum(found.flux[found.good]), is_extracted=True)
        self.claims = claims_of(self.rows, found.header.origin, 0.0, shared)

    def combination(self, tallying: Tallying) -> sparse.csr_array:
        to_flux = self._averaging @ sparse.diags_array(1 / self._rates_per_flux(tallying))
        return sparse.csr_array(sparse.hstack([to_flux] * len(self.channels)))

    def background_terms(self, tallying: Tallying, unknowns: Unknowns) -> TermMaker:
        """The file does not say what was subtracted, so that is taken to be a quiet background."""
        quiet = self._averaging @ (self._quiet_rates / self._rates_per_flux(tallying))
        patterns = self.background_errors(unknowns).subtracted(self.wavelengths_aa())
        return fixed_terms(as_terms(patterns, Acts.ADDED, np.arange(self.size), quiet))

    def replicate(
        self, source: SourceModel, values: Values, seed: object, errors: Drawn | None
    ) -> Statistic:
        """Counts in the file's own bins, less a quiet background's, divided by the response."""
        seconds, per_flux = self._implied_exposure
        cameras = [
            self.as_drawn(replace(each, exposure=scaled(each.exposure, seconds.max())), errors)
            for each in self.cameras
        ]
        events = simulate_events(self.name, cameras, source, values, {}, self.own, seed, 1)
        random, quiet = generator("fluxes", seed), self._quiet_rates * seconds
        seen = np.sum([channel.histogram(events)[0] for channel in self.channels], axis=0)
        counts = random.binomial(seen.astype(int), seconds / seconds.max())
        wrong: NDArray | float = 1.0
        if errors:
            wavelength_aa = self.channels[0].bins.centres_aa
            wrong = errors.factor(self.background_errors(errors).subtracted(wavelength_aa))
        net, error = subtracted(counts + random.poisson(quiet * wrong), random.poisson(quiet), 1.0)
        return self._errors.statistic(net / (seconds * per_flux), error / (seconds * per_flux))

    def _rates_per_flux(self, tallying: Tallying) -> NDArray:
        """Counts a second in each of the file's bins, in both cameras, at a flux of 1."""
        counts = flat_point_counts(self.channels, tallying)
        per_flux = counts.reshape(len(self.channels), -1).sum(axis=0) * self._per_cm2_s_aa
        if (per_flux <= 0).any():
            raise InputError(f"data.{self.name}: the calibration has no area in some selected bins")
        return per_flux

    @cached_property
    def _quiet_rates(self) -> NDArray:
        return np.sum([background_counts(channel)[0] for channel in self.channels], axis=0)

    @cached_property
    def _implied_exposure(self) -> tuple[NDArray, NDArray]:
        """The seconds in each bin at which counts would have the file's errors, and the rates."""
        with ThreadPoolExecutor(1) as threads:
            per_flux = self._rates_per_flux(Tallying(0, _FLAT_PHOTONS, threads))
        flux, error = self._in_file

        def smooth(values: NDArray) -> NDArray:
            return ndimage.uniform_filter1d(values, _SMOOTHING_BINS, mode="nearest")

        variance_per_s = np.maximum(smooth(flux * per_flux), 0) + 2 * smooth(self._quiet_rates)
        return variance_per_s / smooth((error * per_flux) ** 2), per_flux

    def _channel(self, settings: FluxedData, response: Response, bins: Bins) -> Channel:
        calibration, order = settings.calibration, settings.order
        angle_deg = settings.position_angle()
        pointing = pointing_of(self.name, calibration, response.camera, None, 0.0, angle_deg)
        if settings.cross_dispersion_arcmin:
            strip = level_strips(self.name, pointing, settings.cross_dispersion_arcmin)
        else:
            per_cent = settings.xpsfincl or STANDARD_STRIP
            strip = list(sas_regions(response, pointing, order, None, per_cent)[0])
        window = window_of(settings.selection, calibration)
        extraction = Extraction(order, adjacent_strips(strip), window)
        return Channel(Camera(response, chips.gapless_map(), pointing), extraction, bins)


def _assumptions(settings: FluxedData, source: SourceModel) -> Iterator[str]:
    yield velocity_note(None, settings.velocity_offset_km_s)
    yield from calibration_notes(settings.calibration, "calibration.tables")
    yield from strip_slips(settings.cross_dispersion_arcmin)
    if "order" not in settings.model_fields_set:
        yield "the file states no order, so it is taken to be the first; 'order' sets it."
    if not (settings.cross_dispersion_arcmin or settings.xpsfincl):
        is_point = all(each.is_point for each in source.components)
        yield assumed_strip("'cross_dispersion' or 'xpsfincl'", is_point)
