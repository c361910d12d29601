"""Expected counts of a source in a set of channels, smooth in every parameter."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import accumulate, pairwise, starmap
from operator import add

import numpy as np
from numpy import float32
from numpy.typing import NDArray
from scipy import sparse

from rgsbayes.datasets.own import OwnView
from rgsbayes.forward.emission import Emission
from rgsbayes.forward.tallying import Tallying
from rgsbayes.instruments.rgs.fold.channel import Channel
from rgsbayes.instruments.rgs.fold.fold import Fold
from rgsbayes.instruments.rgs.fold.kernels import make_kernels
from rgsbayes.instruments.rgs.fold.plain import PlainFold
from rgsbayes.instruments.rgs.fold.spectra import Spectra, SpectraWeights, source_grid, spectra_of
from rgsbayes.instruments.rgs.tables.camera import Camera
from rgsbayes.instruments.rgs.tables.systematics import Systematics
from rgsbayes.numerics.banded import Banded
from rgsbayes.numerics.compiled import IS_COMPILING
from rgsbayes.source.components.base import Component
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.parameter import Values
from rgsbayes.source.sky.cells import Cells, PointCell

#: Half-widths of the light across the dispersion, for weighing a strip's dead pixels.
_POINT_WIDTH_ARCMIN, _EXTENDED_WIDTH_ARCMIN = 0.12, 0.5
#: Factors on the line width at which tallies are made, when it is a parameter.
_WIDTHS = (0.85, 1.0, 1.15)

AnyFold = Fold | PlainFold
_FOLD: type[AnyFold] = Fold if IS_COMPILING else PlainFold


class Predictor:
    """Folds a source through channels. Its rows are channel by channel, strip by strip.

    ``example`` is the source at any valid values: the tallies do not depend on them. Without
    ``free_width``, the line width of the run's systematics is taken to be 1.
    """

    def __init__(
        self,
        channels: Sequence[Channel],
        example: Emission,
        own: OwnView,
        tallying: Tallying,
        free_width: bool = True,
    ) -> None:
        self._channels, self._own = list(channels), own
        self._cameras = {channel.camera.number: channel.camera for channel in channels}
        self._highest_order = max(channel.extraction.order for channel in channels)
        self._steps = [channel.nodes.step for channel in channels]
        sizes = [each.extraction.aperture.strip_count * each.nodes.size for each in channels]
        self._places = list(starmap(slice, pairwise(accumulate(sizes, initial=0))))
        self._cell_counts = {each.name: each.cells.count for each in example.source.components}
        folds: dict[tuple[str, bool], list[list[AnyFold]]] = {}

        def by_width(channel: Channel, cells: Cells, shifted: bool) -> list[AnyFold]:
            versions = [channel]
            if free_width and Systematics.among(example.values, channel.camera):
                cameras = (Systematics(line_width=w).applied_to(channel.camera) for w in _WIDTHS)
                versions = [replace(channel, camera=camera) for camera in cameras]
            return [
                _FOLD(each, make_kernels(each, cells, shifted, tallying), shifted)
                for each in versions
            ]

        #: Each component as these data see it, and its folds by channel and line width.
        self._by_name: dict[str, tuple[Component, list[list[AnyFold]]]] = {}
        #: Components with the same cells and shifts are added up, and folded as the first of them.
        self._folded_with: dict[str, str] = {}
        first_of: dict[tuple[str, Hashable], str] = {}
        for component in own.source(example.source).components:
            cells, shifted = component.cells, component.shift_weights(example.values, 1) is not None
            if (cells.key, shifted) not in folds:
                folds[cells.key, shifted] = [by_width(each, cells, shifted) for each in channels]
            self._by_name[component.name] = component, folds[cells.key, shifted]
            alike = cells.key, component.shift_key
            self._folded_with[component.name] = first_of.setdefault(alike, component.name)

    @property
    def readout(self) -> sparse.csr_array:
        """The matrix from `rates` to counts in bins."""
        is_extended = any(each.cells.reach_arcmin > 0 for each, _ in self._by_name.values())
        width = _EXTENDED_WIDTH_ARCMIN if is_extended else _POINT_WIDTH_ARCMIN
        readouts = [channel.readout(width) for channel in self._channels]
        return sparse.csr_array(sparse.block_diag(readouts, format="csr", dtype=float32))

    def rates(self, emission: Emission) -> NDArray[float32]:
        """Counts a second on the channels' nodes, from any of the example's components."""
        together: dict[str, list[Spectra]] = {}
        for component in emission.source.components:
            spectra = spectra_of(emission, component, self._highest_order, self._own.doppler_factor)
            together.setdefault(self._folded_with[component.name], []).append(spectra)
        values, departures = emission.values, self._departures(emission.values)

        def folded(name: str, parts: Sequence) -> np.ndarray:
            # A vprof's scale is among a component's parameters, so it too renews the spectra.
            return emission.memory.recall(
                (self, name),
                (parts, departures),
                lambda: self._rates(name, reduce(add, parts), values, departures),
            )

        return reduce(add, starmap(folded, together.items()))

    def rates_of(self, component: Component, spectra: Spectra, values: Values) -> NDArray[float32]:
        """The `rates` of any spectra in one component's cells."""
        return self._rates(component.name, spectra, values, self._departures(values))

    def transposed(
        self, emission: Emission, component: Component, weights: NDArray[float32]
    ) -> list[tuple[WavelengthGrid, NDArray]]:
        """The derivative of ``weights @ rates`` with respect to a component's absorbed spectra."""
        seen, folds = self._by_name[component.name]
        if seen.shift_key is not None:
            raise NotImplementedError("a fold with a vprof has no transpose")
        found = SpectraWeights(self._cell_counts[component.name], self._highest_order)
        departures = self._departures(emission.values)
        for by_width, place, departure in zip(folds, self._places, departures, strict=True):
            for share, fold in _by_share(by_width, departure):
                fold.add_transposed(float32(share) * weights[place], found, departure)
        grid = source_grid(self._highest_order, self._own.doppler_factor)
        return [(grid, found.gathered())]

    def _departures(self, values: Values) -> list[Systematics | None]:
        found = {key: departure_of(each, self._own, values) for key, each in self._cameras.items()}
        return [found[channel.camera.number] for channel in self._channels]

    def _rates(
        self, name: str, spectra: Spectra, values: Values, departures: list[Systematics | None]
    ) -> NDArray[float32]:
        seen, folds = self._by_name[name]
        shifts = {step: seen.shift_weights(values, step) for step in set(self._steps)}
        rates = np.empty(self._places[-1].stop, float32)
        for by_width, step, departure, place in zip(
            folds, self._steps, departures, self._places, strict=True
        ):
            own = _folded(by_width, spectra, shifts[step], departure)
            rates[place].reshape(own.shape)[...] = own
        return rates


@dataclass(frozen=True)
class BinnedFold:
    """A source's share of a statistic's bins."""

    predictor: Predictor
    readout: Banded

    def __call__(self, emission: Emission) -> NDArray[float32]:
        return self.readout @ self.predictor.rates(emission)

    def transposed(
        self, emission: Emission, component: Component, weights: NDArray[float32]
    ) -> list[tuple[WavelengthGrid, NDArray]]:
        return self.predictor.transposed(emission, component, self.readout.transposed(weights))


def departure_of(camera: Camera, own: OwnView, values: Values) -> Systematics | None:
    """The camera's systematics with the data set's scale and offset; None if all are idle."""
    shared = Systematics.among(values, camera)
    scale, offset_aa = own.scale(values), own.wavelength_offset(values)
    if scale == 1 and offset_aa == 0:
        return shared
    shared = shared or Systematics()
    return shared._replace(
        area_scale=shared.area_scale * scale,
        wavelength_offset=shared.wavelength_offset + offset_aa,
    )


def _folded(
    by_width: list[AnyFold],
    spectra: Spectra,
    shift: NDArray | None,
    systematics: Systematics | None,
) -> NDArray[float32]:
    if len(shares := _by_share(by_width, systematics)) == 1:
        return shares[0][1](spectra, shift, systematics)
    return reduce(add, (share * fold(spectra, shift, systematics) for share, fold in shares))


def _by_share(
    by_width: list[AnyFold], systematics: Systematics | None
) -> list[tuple[float, AnyFold]]:
    """One fold, or a parabola in the line width through three, whose photons are the same."""
    if systematics is None or len(by_width) == 1:
        return [(1.0, by_width[0])]
    x = (systematics.line_width - 1) / (_WIDTHS[2] - 1)
    shares = (x * (x - 1) / 2, 1 - x * x, x * (x + 1) / 2)
    return [(share, fold) for share, fold in zip(shares, by_width, strict=True) if share]


def flat_point_rates(channel: Channel, tallying: Tallying) -> NDArray[float32]:
    """By [strip, node], from a point source of 1 photon cm⁻² s⁻¹ Å⁻¹."""
    order = channel.extraction.order
    grid = source_grid(order)
    spectra = Spectra(np.full((grid.size, 1), grid.step_aa, float32), order)
    return _FOLD(channel, make_kernels(channel, PointCell(), False, tallying), False)(spectra)


def flat_point_counts(channels: Sequence[Channel], tallying: Tallying) -> NDArray[np.float64]:
    """The `flat_point_rates` as counts in each row."""
    counts = [
        channel.readout(_POINT_WIDTH_ARCMIN) @ flat_point_rates(channel, tallying).ravel()
        for channel in channels
    ]
    return np.concatenate(counts)
