"""A fluxed spectrum: counts divided by those of a flat point source in the same extraction."""

import numpy as np
from scipy import sparse

from rgsbayes.datasets.base import Tallying
from rgsbayes.errors import InputError
from rgsbayes.instruments.rgs.data.base import BOTH_CAMERAS, RgsSet, rows_of
from rgsbayes.instruments.rgs.data.cameras import pointing_of, tables_of
from rgsbayes.instruments.rgs.data.extraction import level_strips, sas_regions, window_of
from rgsbayes.instruments.rgs.data.notes import check_extracted, velocity_note
from rgsbayes.instruments.rgs.data.spectrum import WAVELENGTH_AA
from rgsbayes.instruments.rgs.files.fluxed import read_fluxed
from rgsbayes.instruments.rgs.fold.channel import Channel
from rgsbayes.instruments.rgs.fold.predictor import flat_point_counts
from rgsbayes.instruments.rgs.selection.aperture import adjacent_strips
from rgsbayes.instruments.rgs.selection.extraction import Extraction
from rgsbayes.instruments.rgs.settings.data import FluxedData
from rgsbayes.instruments.rgs.tables import chips
from rgsbayes.instruments.rgs.tables.camera import Camera
from rgsbayes.instruments.rgs.tables.response import Response
from rgsbayes.numerics.bins import Bins, group_channels
from rgsbayes.statistics.gaussian import Gaussian

#: The m λ that the CCDs of either camera cover.
_DETECTED_AA = (4.6, 38.4)


class FluxedSet(RgsSet):
    """Taken to come from both cameras, with their gaps filled."""

    has_exposure = False

    def __init__(self, settings: FluxedData) -> None:
        super().__init__(settings)
        name = self.name
        found, selection, order = read_fluxed(settings.file), settings.selection, settings.order
        if found.order not in (None, order):
            raise InputError(
                f"data.{name}: {found.path} is of order {found.order}, but the data set's 'order' "
                f"is {order}. Give it 'order: {found.order}'."
            )
        self.unit = found.unit
        self.background_parameters = {}
        self.notes = [f"{name}: {note}" for note in found.notes]
        self.notes += check_extracted(name, order, selection)
        self.notes.append(velocity_note(name, None, settings.velocity_offset_km_s))

        in_file = Bins(found.wavelength_lo_aa, found.wavelength_hi_aa)
        within_aa = selection.wavelength_aa or WAVELENGTH_AA
        detected = in_file.allowed((max(_DETECTED_AA[0] / order, 4), _DETECTED_AA[1] / order), ())
        if beyond := np.sum(found.good & ~detected & in_file.allowed(within_aa, ())):
            self.notes.append(
                f"{name}: {beyond} bins lie beyond the CCDs in order {order}, and are left out."
            )
        width_aa = selection.bin_width_aa and selection.bin_width_aa / order
        bins, summing = group_channels(
            in_file, found.good & detected, within_aa, width_aa, selection.exclude_aa
        )
        if not len(bins):
            raise InputError(
                f"data.{name}: no bin of {found.path} is selected. Check the order, and "
                "selection.wavelength, bin_width and exclude."
            )
        used = np.flatnonzero(summing.sum(axis=0))
        weights = summing[:, used] * in_file.widths_aa[used]
        self._averaging = sparse.csr_array(weights / weights.sum(axis=1)[:, None])
        self._per_cm2_s_aa = found.per_cm2_s_aa
        error = np.sqrt(self._averaging.power(2) @ found.error[used] ** 2)
        self.statistic = Gaussian(self._averaging @ found.flux[used], error)

        tables = tables_of(settings.calibration)
        self.channels = [
            self._channel(settings, each.response, in_file[used]) for each in tables.values()
        ]
        shown = Channel(self.channels[0].camera, self.channels[0].extraction, bins)
        self.rows = rows_of(shown, np.ones(shown.shape, bool), BOTH_CAMERAS)

    def combination(self, tallying: Tallying) -> sparse.csr_array:
        counts = flat_point_counts(self.channels, tallying.photons, tallying.seed, tallying.threads)
        per_flux = counts.reshape(len(self.channels), -1).sum(axis=0) * self._per_cm2_s_aa
        if (per_flux <= 0).any():
            raise InputError(f"data.{self.name}: the calibration has no area in some selected bins")
        to_flux = self._averaging @ sparse.diags_array(1 / per_flux)
        return sparse.csr_array(sparse.hstack([to_flux] * len(self.channels)))

    def _channel(self, settings: FluxedData, response: Response, bins: Bins) -> Channel:
        calibration, order = settings.calibration, settings.order
        angle_deg = settings.position_angle()
        pointing = pointing_of(self.name, calibration, response.camera, None, 0.0, angle_deg)
        if settings.cross_dispersion_arcmin:
            strip = level_strips(self.name, pointing, settings.cross_dispersion_arcmin)
        else:
            strip = list(sas_regions(response, pointing, order, None)[0])
        window = window_of(settings.selection, calibration)
        extraction = Extraction(order, adjacent_strips(strip), window)
        return Channel(Camera(response, chips.gapless_map(), pointing), extraction, bins)
