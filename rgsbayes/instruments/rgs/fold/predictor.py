"""Expected counts of a source in a set of channels, smooth in every parameter."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
from numpy import float32
from numpy.typing import NDArray
from scipy import sparse

from rgsbayes.forward.emission import Emission
from rgsbayes.instruments.rgs.fold.channel import Channel
from rgsbayes.instruments.rgs.fold.fold import Fold
from rgsbayes.instruments.rgs.fold.kernels import make_kernels
from rgsbayes.instruments.rgs.fold.plain import PlainFold
from rgsbayes.instruments.rgs.fold.spectra import Spectra, source_grid, spectra_of
from rgsbayes.instruments.rgs.tables.systematics import Systematics
from rgsbayes.numerics.compiled import IS_COMPILING
from rgsbayes.source.components.base import Component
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

    ``example`` is the source at any valid values: the tallies do not depend on them.
    """

    def __init__(
        self,
        channels: Sequence[Channel],
        example: Emission,
        doppler_factor: float,
        photons: int,
        seed: int,
        threads: Executor,
    ) -> None:
        self._doppler_factor = doppler_factor
        self._highest_order = max(channel.extraction.order for channel in channels)
        self._channels = list(channels)
        folds: dict[tuple[str, bool], list[list[AnyFold]]] = {}

        def by_width(channel: Channel, cells: Cells, shifted: bool) -> list[AnyFold]:
            versions = [channel]
            if Systematics.among(example.values, channel.camera):
                cameras = (Systematics(line_width=w).applied_to(channel.camera) for w in _WIDTHS)
                versions = [replace(channel, camera=camera) for camera in cameras]
            return [
                _FOLD(each, make_kernels(each, cells, shifted, photons, seed, threads), shifted)
                for each in versions
            ]

        components = example.source.components
        self._by_component: dict[str, list[list[AnyFold]]] = {}
        for component in components:
            cells, shifted = component.cells, component.shift_weights(example.values, 1) is not None
            if (cells.key, shifted) not in folds:
                folds[cells.key, shifted] = [by_width(each, cells, shifted) for each in channels]
            self._by_component[component.name] = folds[cells.key, shifted]
        is_extended = any(each.cells.reach_arcmin > 0 for each in components)
        width = _EXTENDED_WIDTH_ARCMIN if is_extended else _POINT_WIDTH_ARCMIN
        readouts = [channel.readout(width) for channel in channels]
        self.readout = sparse.csr_array(sparse.block_diag(readouts, format="csr", dtype=float32))

    def rates(self, emission: Emission) -> NDArray[float32]:
        """Counts a second on the channels' nodes, which `readout` turns into counts in bins."""
        total = None
        for component in emission.source.components:
            spectra = spectra_of(emission, component, self._highest_order, self._doppler_factor)
            rates = self.rates_of(component, spectra, emission.values)
            total = rates if total is None else total + rates
        assert total is not None
        return total

    def rates_of(self, component: Component, spectra: Spectra, values: Values) -> NDArray[float32]:
        """The `rates` of any spectra in one component's cells."""
        parts = [
            _folded(
                by_width,
                spectra,
                component.shift_weights(values, channel.nodes.step),
                Systematics.among(values, channel.camera),
            )
            for by_width, channel in zip(
                self._by_component[component.name], self._channels, strict=True
            )
        ]
        return np.concatenate(parts, axis=None)


def _folded(
    by_width: list[AnyFold],
    spectra: Spectra,
    shift: NDArray | None,
    systematics: Systematics | None,
) -> NDArray[float32]:
    """One fold, or a parabola in the line width through three, whose photons are the same."""
    if systematics is None:
        return by_width[0](spectra, shift)
    x = (systematics.line_width - 1) / (_WIDTHS[2] - 1)
    weights = (x * (x - 1) / 2, 1 - x * x, x * (x + 1) / 2)
    parts = zip(weights, by_width, strict=True)
    return np.sum([w * fold(spectra, shift, systematics) for w, fold in parts if w], axis=0)


def flat_point_counts(
    channels: Sequence[Channel], photons: int, seed: int, threads: Executor
) -> NDArray[np.float64]:
    """Counts in each row from a point source of 1 photon cm⁻² s⁻¹ Å⁻¹."""
    counts = []
    for channel in channels:
        order = channel.extraction.order
        grid = source_grid(order)
        spectra = Spectra(np.full((grid.size, 1), grid.step_aa, float32), order)
        kernels = make_kernels(channel, PointCell(), False, photons, seed, threads)
        rates = _FOLD(channel, kernels, False)(spectra)
        counts.append(channel.readout(_POINT_WIDTH_ARCMIN) @ rates.ravel())
    return np.concatenate(counts)
