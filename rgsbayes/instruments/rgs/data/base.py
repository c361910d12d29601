"""What the RGS's data sets have in common."""

import functools
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from rgsbayes.datasets.base import DataSet, Rows, Tallying
from rgsbayes.datasets.views import Series
from rgsbayes.forward.emission import Emission
from rgsbayes.instruments.rgs.data.observations import simulate_events
from rgsbayes.instruments.rgs.data.views import spectra_of
from rgsbayes.instruments.rgs.fold.channel import Channel
from rgsbayes.instruments.rgs.fold.predictor import Predictor
from rgsbayes.instruments.rgs.selection.aperture import M_LAMBDA_NODES
from rgsbayes.instruments.rgs.simulator.events import Events
from rgsbayes.instruments.rgs.simulator.simulator import Simulator
from rgsbayes.instruments.rgs.tables.camera import Camera
from rgsbayes.instruments.rgs.tables.geometry import GRATING_RAD_PER_ARCMIN, exit_angle
from rgsbayes.instruments.rgs.tables.systematics import Systematics, with_systematics
from rgsbayes.numerics.banded import Banded
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Values

BOTH_CAMERAS = "RGS1+RGS2"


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

    def fold(self, example: Emission, tallying: Tallying) -> Callable[[Emission], NDArray]:
        predictor = Predictor(
            self.channels,
            example,
            self.doppler_factor,
            tallying.photons,
            tallying.seed,
            tallying.threads,
        )
        readout = self.combination(tallying) @ predictor.readout
        return _Fold(predictor, Banded(readout))

    def counter(self, tallying: Tallying) -> Callable[[Events], NDArray]:
        return functools.partial(_combined, self.combination(tallying), self.channels)

    def simulator(self, values: Values) -> Simulator:
        if not any(Systematics.among(values, each) for each in self.cameras):
            return self._nominal_simulator
        return Simulator([with_systematics(each, values) for each in self.cameras])

    def simulate(self, source: SourceModel, values: Values, seed: object, threads: int) -> Events:
        levels = self.background_parameters
        return simulate_events(
            self.name,
            self.exposed_cameras,
            source,
            values,
            levels,
            self.doppler_factor,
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
        wavelength_aa = (rows["wavelength_lo"] + rows["wavelength_hi"]) / 2
        beta_rad = exit_angle(rows["order"] * wavelength_aa, self.cameras[0].pointing.alpha_rad)
        across = rows["cross_dispersion_lo"] + rows["cross_dispersion_hi"]
        return np.column_stack([beta_rad, across, 1 / wavelength_aa])

    def parts(self) -> list[tuple[dict[str, object], NDArray[np.intp]]]:
        cameras, orders = self.rows["camera"], self.rows["order"]
        return [
            ({"camera": name, "order": m}, np.flatnonzero((cameras == name) & (orders == m)))
            for name, m in sorted(set(zip(cameras.tolist(), orders.tolist(), strict=True)))
        ]

    def views(self, redshift: float | None) -> list[Series]:
        return list(spectra_of(self, redshift))

    @functools.cached_property
    def _nominal_simulator(self) -> Simulator:
        return Simulator(self.cameras)


@dataclass(frozen=True)
class _Fold:
    predictor: Predictor
    readout: Banded

    def __call__(self, emission: Emission) -> NDArray[np.float32]:
        return self.readout @ self.predictor.rates(emission)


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
