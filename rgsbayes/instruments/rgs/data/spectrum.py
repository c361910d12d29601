"""An OGIP spectrum: total or net, alone or with a background."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse

from rgsbayes.datasets.base import Tallying
from rgsbayes.errors import InputError
from rgsbayes.formats.ogip.channels import check_same_channels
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
from rgsbayes.instruments.rgs.files.matrix import read_matrix
from rgsbayes.instruments.rgs.files.spectrum import Spectrum, read_spectrum
from rgsbayes.instruments.rgs.fold.channel import Channel
from rgsbayes.instruments.rgs.selection.aperture import STANDARD_STRIP, source_and_background
from rgsbayes.instruments.rgs.selection.extraction import Extraction
from rgsbayes.instruments.rgs.settings.data import SpectrumData
from rgsbayes.instruments.rgs.tables.camera import Camera
from rgsbayes.numerics.bins import Bins, group_channels
from rgsbayes.statistics.net import NetCounts, background_variance
from rgsbayes.statistics.on_off import OnOff
from rgsbayes.statistics.poisson import Poisson

WAVELENGTH_AA = (5.0, 38.0)
#: Channels over which an extraction region's width hardly changes, about 1.5 Å.
_ENVELOPE_CHANNELS = 151


class SpectrumSet(RgsSet):
    """One strip, and the background region beside it if its spectrum is given."""

    def __init__(self, settings: SpectrumData) -> None:
        super().__init__(settings)
        name = self.name
        on = read_spectrum(settings.file)
        off = _read_background(name, settings, on)
        notes = (*on.notes, *(off.notes if off else ()), *_doubts(on, off))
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
        self._choose_statistic(settings, on, off, good, summing)

    def combination(self, tallying: Tallying) -> sparse.csr_array:
        return sparse.csr_array(sparse.diags_array(self._scales))

    def backgrounds(self, tallying: Tallying) -> list[tuple[str, NDArray]]:
        return [self._template] if self._template else []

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
        else:
            shapes = (summing @ _grasp(each) for each in (on, off))
            self.statistic = OnOff(counts, summing @ off.counts, *shapes)
            on_time, off_time = (
                summing @ (each.exposure_s * each.area_scale) for each in (on, off)
            )
            self._scales = np.concatenate([self._scales, off_time / on_time])


def _read_background(name: str, settings: SpectrumData, on: Spectrum) -> Spectrum | None:
    if on.is_template:
        raise InputError(f"{on.path}: this is a background template, not a source's spectrum")
    if settings.background is None:
        return None
    if on.is_net:
        raise InputError(
            f"data.{name}.background: {on.path} is already background-subtracted (HDUCLAS2 = NET). "
            "Leave the background out, or use the total spectrum (SBSPEC)."
        )
    off = read_spectrum(settings.background)
    check_same_channels(on, off)
    if off.is_net and not off.is_template:
        raise InputError(f"{off.path}: a net spectrum cannot serve as a background")
    if settings.background.samefile(settings.file):
        raise InputError(f"data.{name}: file and background are the same, {on.path}")
    if (on.kind, off.kind) == ("BKG", "TOTAL") and not off.is_template:
        raise InputError(
            f"data.{name}: file and background are swapped: {on.path} has HDUCLAS2 = BKG, and "
            f"{off.path} has TOTAL"
        )
    if on.has_back_scale != off.has_back_scale:
        lacking, other = (off, on) if on.has_back_scale else (on, off)
        raise InputError(
            f"{lacking.path}: it has no BACKSCAL, while {other.path} has, so the ratio of their "
            "regions is unknown"
        )
    for each in (on, off):
        if (each.back_scale[on.good & off.good] <= 0).any():
            raise InputError(f"{each.path}: BACKSCAL is not positive in some good channels")
    return off


def _doubts(on: Spectrum, off: Spectrum | None) -> Iterator[str]:
    """What may be meant, but is more often a slip."""
    if on.kind == "BKG":
        yield f"{on.path.name} is a background (HDUCLAS2 = BKG), but is fitted as the source."
    if off and len({on.observation_id, off.observation_id} - {""}) > 1:
        yield f"the background {off.path.name} is of another observation (OBS_ID) than the source."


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
