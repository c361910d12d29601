"""How a data set is shown: plain arrays and labels, which can be drawn for any instrument."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Labels:
    """Panels with the same ``figure`` are drawn together. ``marks`` name places along x."""

    figure: str
    title: str
    x: str
    y: str
    marks: Sequence[tuple[float, str]] = ()
    logarithmic: bool = False


@dataclass(frozen=True)
class Projection:
    """A histogram of events, and one of events simulated from the best fit."""

    labels: Labels
    extent: Sequence[float]  #: left, right, bottom, top
    counts: NDArray  #: [data or model, x, y]


@dataclass(frozen=True)
class Series:
    """The bins of a data set that make one panel, with the interval of each along x.

    Bins with the same interval are added. Counts are divided by the interval's width, which a
    density already is.
    """

    labels: Labels
    bins: NDArray[np.intp]
    lo: NDArray
    hi: NDArray
    is_density: bool = False


@dataclass(frozen=True)
class Outlined:
    """A histogram of events, under curves (x, y) that bound what is selected."""

    labels: Labels
    extent: Sequence[float]  #: left, right, bottom, top
    counts: NDArray  #: [x, y]
    outlines: Sequence[tuple[NDArray, NDArray]]
