"""Exposure maps to and from FITS images, as SAS's rgsfilter writes them."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from astropy.io import fits
from numpy.typing import NDArray

from rgsbayes.errors import InputError
from rgsbayes.formats.fits.file import Extension, FitsFile, check_pixels
from rgsbayes.formats.units import unit_scale
from rgsbayes.instruments.rgs.files.axis_keywords import COLUMN, IMAGE, axis_cards, read_axis
from rgsbayes.instruments.rgs.tables.exposure import Axis, ExposureMap

#: SAS builds a map by subtraction, which may leave this fraction of the peak below zero.
_ROUNDING = 1e-4
#: Node maps lie on one grid if their edges agree to this fraction of a channel.
_ALIGNED = 0.05


def read_map(image: Extension) -> ExposureMap:
    """One image, with both axes ascending. A blank (NaN) pixel has no exposure."""
    swapped = "XDSP" in image.text("CTYPE1").upper()
    along, across = (2, 1) if swapped else (1, 2)
    seconds = image.image().T if swapped else image.image()
    rows, columns = seconds.shape
    dispersion = read_axis(image, IMAGE, along, 1, columns, dispersion=True)
    cross = read_axis(image, IMAGE, across, 1, rows, dispersion=False)
    seconds = seconds[:: -1 if cross.descending else 1, :: -1 if dispersion.descending else 1]
    seconds = seconds * unit_scale(image.text("BUNIT"), "s", f"{image.where}, BUNIT")
    seconds[np.isnan(seconds)] = 0
    if np.isinf(seconds).any() or seconds.min() < -_ROUNDING * seconds.max():
        raise image.error("the exposure map holds negative or infinite values")
    return ExposureMap(
        np.ascontiguousarray(np.maximum(seconds, 0)),
        dispersion.axis,
        cross.axis,
        dispersion.is_angle,
    )


def combined_image(file: FitsFile) -> Extension:
    """The image of an EXPMAP file."""
    images = file.images
    if len(images) != 1:
        raise InputError(
            f"{file.path}: not a combined exposure map: it has {len(images)} images, not one"
        )
    return images[0]


def read_node_maps(file: FitsFile) -> list[tuple[int, ExposureMap]]:
    """The CCD number and the cropped map of each node of an event list that was exposed."""
    names = [(re.fullmatch(r"EXPMAP[01]([1-9])", item.name), item) for item in file.images]
    images = [(int(name[1]), item) for name, item in names if name]
    if len({item.name for _, item in images}) < len(images):
        raise InputError(f"{file.path}: two exposure maps have the same name")
    check_pixels(file.path, sum(item.shape[0] * item.shape[1] for _, item in images))
    return [(ccd, read_map(item)) for ccd, item in images]


def join_node_maps(parts: Sequence[ExposureMap], events: Extension) -> ExposureMap:
    """The sum of node maps, on the channel grid of the EVENTS table where that is stated."""
    in_beta = parts[0].in_beta
    column = "BETA_CHANNEL" if in_beta else "MLAMBDA_CHANNEL"
    dispersion, lefts = _cover([part.dispersion for part in parts], events, column)
    cross, bottoms = _cover([part.cross_dispersion for part in parts], events, "XDSP_CHANNEL")
    check_pixels(events.path, cross.size * dispersion.size)
    seconds = np.zeros((cross.size, dispersion.size), np.float32)
    for part, left, bottom in zip(parts, lefts, bottoms, strict=True):
        rows, columns = part.seconds.shape
        seconds[bottom : bottom + rows, left : left + columns] += part.seconds
    return ExposureMap(seconds, dispersion, cross, in_beta)


def scaled(exposure: ExposureMap, factor: float | NDArray) -> ExposureMap:
    """The map times one factor, or one for each dispersion channel."""
    return replace(exposure, seconds=(exposure.seconds * factor).astype(np.float32))


def map_cards(exposure: ExposureMap, skipped: int = 0) -> list[fits.Card]:
    """The header of an image of ``exposure`` that leaves out its first ``skipped`` columns."""
    name = "BETA_CORR" if exposure.in_beta else "M_LAMBDA"
    return [
        fits.Card("BUNIT", "s"),
        *axis_cards(IMAGE, 1, exposure.dispersion, name, exposure.in_beta, skipped),
        *axis_cards(IMAGE, 2, exposure.cross_dispersion, "XDSP_CORR", True),
    ]


def _cover(axes: list[Axis], events: Extension, column: str) -> tuple[Axis, list[int]]:
    """A grid that holds all these axes and the column's channels, and where each axis starts."""
    stated = _channel_axis(events, column)
    grid = stated if stated and _offset(axes[0], stated) is not None else axes[0]
    offsets = [offset for axis in axes if (offset := _offset(axis, grid)) is not None]
    if len(offsets) < len(axes):
        raise InputError(f"{events.path}: the EXPMAP extensions do not lie on one channel grid")
    first = min(0, *offsets)
    end = max(grid.size, *(offset + axis.size for offset, axis in zip(offsets, axes, strict=True)))
    whole = Axis(grid.start + first * grid.step, grid.step, end - first)
    return whole, [offset - first for offset in offsets]


def _offset(axis: Axis, grid: Axis) -> int | None:
    """The channel of ``grid`` at which ``axis`` starts; None if their channels differ."""
    start = (axis.start - grid.start) / grid.step
    drift = axis.size * abs(axis.step / grid.step - 1)
    return round(start) if abs(start - round(start)) + drift < _ALIGNED else None


def _channel_axis(events: Extension, column: str) -> Axis | None:
    if not events.has(column):
        return None
    n = events.column_number(column)
    stems = (COLUMN.pixel, COLUMN.value, COLUMN.step, "TLMIN", "TLMAX")
    if any(events.keyword(f"{stem}{n}") is None for stem in stems):
        return None
    first, last = events.number(f"TLMIN{n}"), events.number(f"TLMAX{n}")
    size = int(last - first + 1)
    return read_axis(events, COLUMN, n, first, size, dispersion=column != "XDSP_CHANNEL").axis
