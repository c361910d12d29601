"""What the RGS's data sets have in common."""

import functools
from abc import abstractmethod
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from rgsbayes.datasets.base import DataSet, Rows
from rgsbayes.datasets.terms import (
    ALONG,
    Drawn,
    TermMaker,
    Unknowns,
    all_terms,
)
from rgsbayes.datasets.views import Series
from rgsbayes.forward.emission import Emission
from rgsbayes.forward.tallying import Tallying
from rgsbayes.instruments.rgs.budget.area import AreaErrors, Part
from rgsbayes.instruments.rgs.budget.background import BackgroundErrors
from rgsbayes.instruments.rgs.budget.drawn import wrong_camera
from rgsbayes.instruments.rgs.budget.response import ResponseTerms
from rgsbayes.instruments.rgs.budget.variations import shifts_aa
from rgsbayes.instruments.rgs.data.observations import simulate_events, true_camera
from rgsbayes.instruments.rgs.data.views import spectra_of
from rgsbayes.instruments.rgs.fold.channel import Channel
from rgsbayes.instruments.rgs.fold.predictor import BinnedFold, Predictor, departure_of
from rgsbayes.instruments.rgs.selection.aperture import M_LAMBDA_NODES
from rgsbayes.instruments.rgs.simulator.events import Events
from rgsbayes.instruments.rgs.simulator.simulator import Simulator
from rgsbayes.instruments.rgs.tables.builtin import has_builtin_area
from rgsbayes.instruments.rgs.tables.camera import Camera
from rgsbayes.instruments.rgs.tables.geometry import GRATING_RAD_PER_ARCMIN, exit_angle
from rgsbayes.numerics.banded import Banded
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Values

BOTH_CAMERAS = "RGS1+RGS2"
#: A point source's, in m λ.
LINE_FWHM_AA = 0.07


class RgsSet(DataSet[Events]):
    """Bins that are made of a source's counts in some channels."""

    channels: list[Channel]
    #: The name of each camera's background level, if it has one.
    background_parameters: dict[int, str]

    @property
    def cameras(self) -> list[Camera]:
        return list({channel.camera.number: channel.camera for channel in self.channels}.values())

    @property
    def exposed_cameras(self) -> list[Camera]:
        """Those whose events are simulated, even if none of them is selected."""
        return self.cameras

    @property
    def calibration(self) -> str:
        return " | ".join(dict.fromkeys(camera.response.origin for camera in self.cameras))

    @abstractmethod
    def combination(self, tallying: Tallying) -> sparse.csr_array:
        """The matrix from counts in all the channels' strips and bins to the statistic's bins."""

    def fold(self, example: Emission, tallying: Tallying) -> BinnedFold:
        predictor = Predictor(self.channels, example, self.own, tallying)
        readout = self.combination(tallying) @ predictor.readout
        return BinnedFold(predictor, Banded(readout))

    def counter(self, tallying: Tallying) -> Callable[[Events], NDArray]:
        return partial(_combined, self.combination(tallying), self.channels)

    def simulator(self, values: Values) -> Simulator:
        if not any(departure_of(each, self.own, values) for each in self.cameras):
            return self._nominal_simulator
        return Simulator([true_camera(each, self.own, values) for each in self.cameras])

    def simulate(self, source: SourceModel, values: Values, seed: object, threads: int) -> Events:
        levels = self.background_parameters
        return simulate_events(
            self.name,
            self.exposed_cameras,
            source,
            values,
            levels,
            self.own,
            seed,
            threads,
        )

    def series(self) -> NDArray:
        # The one strip of an extracted spectrum changes its width along the dispersion.
        strip = self.rows["cross_dispersion_lo"] if self.has_events else 0
        columns = np.broadcast_arrays(self.rows["camera"] == "RGS1", self.rows["order"], strip)
        return np.unique(np.column_stack(columns), axis=0, return_inverse=True)[1].ravel()

    def places(self) -> NDArray[np.float64]:
        """β, y and p."""
        rows = self.rows
        wavelength_aa = self.wavelengths_aa()
        beta_rad = exit_angle(rows["order"] * wavelength_aa, self.cameras[0].pointing.alpha_rad)
        across = rows["cross_dispersion_lo"] + rows["cross_dispersion_hi"]
        return np.column_stack([beta_rad, across, 1 / wavelength_aa])

    def parts(self) -> list[tuple[dict[str, object], NDArray[np.intp]]]:
        cameras, orders = self.rows["camera"], self.rows["order"]
        return [
            ({"camera": name, "order": m}, np.flatnonzero((cameras == name) & (orders == m)))
            for name, m in sorted(set(zip(cameras.tolist(), orders.tolist(), strict=True)))
        ]

    def wavelengths_aa(self) -> NDArray[np.float64]:
        return (self.rows["wavelength_lo"] + self.rows["wavelength_hi"]) / 2

    def describe(self, rows: NDArray[np.intp]) -> str:
        lower, upper = (
            self.rows["wavelength_lo"][rows].min(),
            self.rows["wavelength_hi"][rows].max(),
        )
        place = f"{lower:.2f}–{upper:.2f} Å"
        series = self.series()
        if np.ptp(series[rows]) or not np.ptp(series):
            return place
        row = {key: column[rows[0]] for key, column in self.rows.items()}
        strip = "{cross_dispersion_lo:+.2f}′ to {cross_dispersion_hi:+.2f}′".format_map(row)
        return f"{place} in {row['camera']}, order {row['order']}, {strip}"

    def term_maker(self, example: Emission, tallying: Tallying, unknowns: Unknowns) -> TermMaker:
        regions = len(self.statistic.observed) // self.size  # a background region repeats the rows
        bins = {
            part: (rows + self.size * np.arange(regions)[:, None]).ravel()
            for part, rows in self._area_parts().items()
        }
        response = ResponseTerms(
            AreaErrors(self.name, tuple(bins), unknowns),
            bins,
            np.tile(self.wavelengths_aa(), regions),
            self.statistic,
            self.channels,
            self.combination(tallying),
            not (self.has_events or any(part.is_builtin for part in bins)),
            example,
            self.own,
            tallying,
        )
        return all_terms(response, self.background_terms(tallying, unknowns))

    def along_aa(self, unknowns: Unknowns) -> float:
        return dict(shifts_aa(self.name, self.cameras[0].name, unknowns)).get(ALONG, 0.0)

    @abstractmethod
    def background_terms(self, tallying: Tallying, unknowns: Unknowns) -> TermMaker: ...

    def background_errors(self, unknowns: Unknowns) -> BackgroundErrors:
        lowest = int(self.rows["order"].min())
        band_aa = self.wavelengths_aa()[self.rows["order"] == lowest]
        return BackgroundErrors(self.name, lowest, (band_aa.min(), band_aa.max()), unknowns)

    def as_drawn(self, camera: Camera, errors: Drawn | None) -> Camera:
        """The camera with a draw of its errors."""
        if errors is None:
            return camera
        area = AreaErrors(self.name, tuple(self._area_parts()), errors)
        called = BOTH_CAMERAS if self.rows["camera"][0] == BOTH_CAMERAS else camera.name
        return wrong_camera(camera, called, area, errors)

    def _area_parts(self) -> dict[Part, NDArray[np.intp]]:
        """Fluxes were divided by their own observation's matrix."""
        responses = {camera.name: camera.response for camera in self.cameras}
        found = {}
        for labels, rows in self.parts():
            camera, order = str(labels["camera"]), int(self.rows["order"][rows[0]])
            response = responses.get(camera, self.cameras[0].response)
            is_builtin = self.has_exposure and has_builtin_area(response, order)
            found[Part(camera, order, is_builtin)] = rows
        return found

    def views(self, redshift: float | None) -> list[Series]:
        return list(spectra_of(self, redshift))

    @functools.cached_property
    def _nominal_simulator(self) -> Simulator:
        return Simulator(self.cameras)


def _combined(combination: sparse.csr_array, channels: list[Channel], events: Events) -> NDArray:
    return combination @ np.concatenate([each.histogram(events) for each in channels], None)


def picking(kept: NDArray[np.bool_]) -> sparse.csr_array:
    """The matrix that picks these entries of a vector."""
    return sparse.csr_array(sparse.eye_array(kept.size, format="csr")[np.flatnonzero(kept)])


def rows_of(channel: Channel, kept: NDArray[np.bool_], camera_name: str | None = None) -> Rows:
    """Describe the bins of a channel that ``kept``, by [strip, bin], marks."""
    strip, column = np.nonzero(kept)
    aperture, order, bins = channel.extraction.aperture, channel.extraction.order, channel.bins
    edges = M_LAMBDA_NODES.weights(order * bins.centres_aa) @ aperture.edges_rad
    edges = np.round((edges - channel.camera.pointing.y_rad) / GRATING_RAD_PER_ARCMIN, 5)
    bands = np.flatnonzero(aperture.weights.max(axis=0) > 0)
    band = np.array([bands[aperture.strips[bands] == each][0] for each in range(len(kept))])[strip]
    return {
        "camera": np.full(len(strip), camera_name or channel.camera.name),
        "order": np.full(len(strip), order),
        "cross_dispersion_lo": edges[column, band - 1],
        "cross_dispersion_hi": edges[column, band],
        "wavelength_lo": np.round(bins.lower_aa[column], 6),
        "wavelength_hi": np.round(bins.upper_aa[column], 6),
    }
