"""A shape that is an image of the sky."""

import functools
import hashlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rgsbayes.numerics.alias import Histograms
from rgsbayes.numerics.random import stream_key
from rgsbayes.source.parameter import Values
from rgsbayes.source.photons import PhotonSource, SkyPhotons
from rgsbayes.source.sky.cells import Cells
from rgsbayes.source.sky.placement import moved

Array = NDArray[np.float64]

_BELOW_ONE = 1 - 1e-9


@dataclass(frozen=True, eq=False)
class Image:
    """Light that is even within each pixel of `brightness[row, column]`. It is its own one cell.

    `to_sky` takes (column, row, 1), counted from the first pixel's outer corner, to (theta, phi)
    in arcmin.
    """

    brightness: NDArray[np.float32]
    to_sky: Array
    limits = ()
    count = copies = 1
    is_round = False

    @property
    def cells(self) -> Cells:
        return self

    @functools.cached_property
    def reach_arcmin(self) -> float:
        rows, columns = np.nonzero(self.brightness)
        corners = (moved(self.to_sky, columns + x, rows + y) for x in (0, 1) for y in (0, 1))
        return max(float(np.hypot(*corner).max()) for corner in corners)

    @functools.cached_property
    def key(self) -> str:
        digest = hashlib.sha256(self.brightness.tobytes()).hexdigest()
        return f"image {self.brightness.shape} {digest} at {self.to_sky.tolist()!r}"

    def place(self, cell: int, uniforms: NDArray) -> tuple[NDArray, NDArray]:
        """Invert the distribution of the rows, and then that of the columns in the row."""
        down, along = np.asarray(uniforms.T, float) * _BELOW_ONE
        width = self.brightness.shape[1]
        before_row = self._cumulative[::width]
        row, row_part = _invert(before_row, down * before_row[-1])
        in_row = before_row[row + 1] - before_row[row]
        pixel, column_part = _invert(self._cumulative, before_row[row] + along * in_row)
        return moved(self.to_sky, pixel % width + column_part, row + row_part)

    def shift_weights(self, values: Values, step_aa: float) -> None:
        return None

    def photon_source(self, values: Values, wavelengths_aa: Histograms) -> PhotonSource:
        columns, within_row = self._histograms
        return _ImagePhotons(
            float(wavelengths_aa.totals[0]),
            wavelengths_aa,
            columns=columns,
            within_row=within_row,
            to_sky=self.to_sky,
        )

    @functools.cached_property
    def _cumulative(self) -> Array:
        return np.append(0.0, self.brightness.cumsum(dtype=float))

    @functools.cached_property
    def _histograms(self) -> tuple[Histograms, Histograms]:
        """The pixels' columns, labelled with their rows; and the place within a row."""
        rows, columns = np.nonzero(self.brightness)
        weights = self.brightness[rows, columns].astype(float)[None]
        return (
            Histograms(weights, columns.astype(float), np.ones(columns.size), label=rows),
            Histograms(np.ones((1, 1)), np.zeros(1), np.ones(1)),
        )


@dataclass(frozen=True, kw_only=True)
class _ImagePhotons(PhotonSource):
    columns: Histograms
    within_row: Histograms
    to_sky: Array

    def draw(self, key: np.uint64, start: int, count: int) -> SkyPhotons:
        image_key, (rows, first) = stream_key(key, "image"), np.zeros((2, count), np.uint32)
        column = self.columns.draw(image_key, 0, start, rows)
        row = rows.astype(np.float32) + self.within_row.draw(image_key, 1, start, first)
        theta, phi = moved(self.to_sky, column, row)
        return super().draw(key, start, count)._replace(theta_arcmin=theta, phi_arcmin=phi)


def _invert(cumulative: Array, levels: Array) -> tuple[NDArray[np.intp], Array]:
    """The interval in which a cumulative sum passes each level, and how far through it."""
    levels = np.minimum(levels, np.nextafter(cumulative[-1], 0))
    index = np.searchsorted(cumulative, levels, side="right") - 1
    return index, (levels - cumulative[index]) / (cumulative[index + 1] - cumulative[index])
