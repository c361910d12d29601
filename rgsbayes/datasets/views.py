"""How a data set is shown: plain arrays and labels, which can be drawn for any instrument."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

#: Rest wavelengths. Where labels would collide, the earlier one is shown.
LINES_AA = (
    *((18.97, "O VIII"), (15.01, "Fe XVII"), (17.07, "Fe XVII"), (12.13, "Ne X")),
    *((21.60, "O VII"), (24.78, "N VII"), (33.74, "C VI"), (8.42, "Mg XII"), (6.18, "Si XIV")),
    *((10.62, "Fe XXIV"), (11.17, "Fe XXIV"), (11.74, "Fe XXIII"), (12.84, "Fe XX")),
    *((13.45, "Ne IX"), (14.21, "Fe XVIII"), (16.01, "O VIII"), (9.17, "Mg XI")),
    *((6.65, "Si XIII"), (22.10, "O VII"), (28.79, "N VI")),
    *((1.8504, "Fe XXV"), (1.7780, "Fe XXVI"), (1.5732, "Fe XXV"), (1.5884, "Ni XXVII")),
    *((4.729, "S XVI"), (5.039, "S XV"), (3.733, "Ar XVIII"), (3.949, "Ar XVII")),
    *((3.020, "Ca XX"), (3.177, "Ca XIX")),
)


@dataclass(frozen=True)
class Labels:
    """Panels with the same ``figure`` are drawn together. ``marks`` name places along x.

    As fluxes, panels of one ``family`` are averaged if they have the same title, or cover nearly
    the same ``strip`` of the sky.
    """

    figure: str
    title: str
    x: str
    y: str
    marks: Sequence[tuple[float, str]] = ()
    logarithmic: bool = False
    flux: str = ""  #: in place of ``y``, for a series with a ``flat``
    family: str = ""
    strip: Sequence[float] = ()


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
    #: What a flat spectrum of unit flux gives in each of the statistic's bins, if that is known.
    flat: NDArray | None = None


@dataclass(frozen=True)
class Outlined:
    """A histogram of events, under curves (x, y) that bound what is selected."""

    labels: Labels
    extent: Sequence[float]  #: left, right, bottom, top
    counts: NDArray  #: [x, y]
    outlines: Sequence[tuple[NDArray, NDArray]]
