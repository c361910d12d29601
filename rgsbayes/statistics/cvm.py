"""The two-sample Cramér-von Mises W² of Peterson, Jernigan & Kahn (2004), equation 15."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rgsbayes.errors import InputError
from rgsbayes.statistics.samples import checked_events, checked_histograms
from rgsbayes.statistics.weights import effective_count, moments

#: Rows (a₁, a₂, a₃) that multiply standardised (β, y, p). Each coordinate leads in two. None is
#: used alone, since pulse heights are whole numbers and would tie.
DIRECTIONS = (
    (1.0, 0.1, 0.05),
    (1.0, -0.1, -0.05),
    (0.1, 1.0, -0.05),
    (-0.1, 1.0, 0.05),
    (0.05, 0.1, 1.0),
    (-0.05, -0.1, 1.0),
    (1.0, 0.5, 1.0),
    (1.0, -0.5, 1.0),
)


def event_w2(
    data: ArrayLike,
    model: ArrayLike,
    data_weights: ArrayLike | None = None,
    model_weights: ArrayLike | None = None,
) -> float:
    """W² = mn/(m + n)² Σ (C₁ − C₂)², summed over the values of both samples.

    Equal values share their mean rank, as in `scipy.stats.cramervonmises_2samp`. Weights enter
    the cumulative distributions, and a sample then counts as (Σw)²/Σw² events.
    """
    first, weight_1 = checked_events("data", data, data_weights)
    second, weight_2 = checked_events("model", model, model_weights)
    if first.ndim != 1 or second.ndim != 1:
        raise InputError("event_w2 takes one value an event; projected_w2 takes several")
    values, place = np.unique(np.concatenate([first, second]), return_inverse=True)
    f = np.bincount(place[: len(first)], weight_1, len(values)) / weight_1.sum()
    g = np.bincount(place[len(first) :], weight_2, len(values)) / weight_2.sum()
    n, m = effective_count(weight_1), effective_count(weight_2)
    # Anderson's (1962) formula in mean ranks, less the integral, written in the steps f and g.
    steps = np.sum(n**4 * f**3 + m**4 * g**3 - (n * m) ** 2 * f * g * (f + g)) - (n - m) ** 2
    return _integral(f, g, n, m) + float(steps / (12 * n * m * (n + m)))


def histogram_w2(
    data: ArrayLike,
    model: ArrayLike,
    data_events: float | None = None,
    model_events: float | None = None,
) -> float:
    """W² of two one-dimensional histograms, with the events spread evenly within each bin.

    For histograms of weights, ``*_events`` are the effective numbers of events, (Σw)²/Σw².
    """
    if np.ndim(data) != 1:
        raise InputError("histogram_w2 takes one-dimensional histograms")
    first, second = checked_histograms(data, model)
    n = first.sum() if data_events is None else data_events
    m = second.sum() if model_events is None else model_events
    if not (0 < n < np.inf and 0 < m < np.inf):
        raise InputError(f"the numbers of events must be positive and finite, not {n} and {m}")
    return _integral(first / first.sum(), second / second.sum(), n, m)


def projected_w2(
    data: ArrayLike,
    model: ArrayLike,
    data_weights: ArrayLike | None = None,
    model_weights: ArrayLike | None = None,
    directions: ArrayLike = DIRECTIONS,
) -> float:
    """The mean W² over linear combinations of the coordinates, for arrays [event, coordinate].

    Coordinates are first divided by their standard deviation in the data, so their units do not
    matter, and every model is compared with the data along the same directions.
    """
    first, weight_1 = checked_events("data", data, data_weights)
    second, weight_2 = checked_events("model", model, model_weights)
    rows = np.atleast_2d(np.asarray(directions, float))
    if not first.shape[1:] == second.shape[1:] == rows.shape[1:]:
        raise InputError(
            f"the directions have {rows.shape[1]} coordinates, so the events must be arrays "
            f"[event, {rows.shape[1]}], not of shapes {first.shape} and {second.shape}"
        )
    scaled = rows / spread(first, weight_1)
    return float(np.mean([event_w2(first @ a, second @ a, weight_1, weight_2) for a in scaled]))


def spread(points: NDArray, weights: NDArray) -> NDArray[np.float64]:
    """The weighted standard deviation of each column, or 1 where a column does not vary."""
    variance = np.diag(moments(points, weights)[1])
    return np.where(np.ptp(points[weights > 0], axis=0) > 0, np.sqrt(variance), 1.0)


def _integral(f: NDArray, g: NDArray, n: float, m: float) -> float:
    """mn/(m + n) ∫ (C₁ − C₂)² dC, where C₁ and C₂ rise linearly by the steps f and g."""
    middle = np.cumsum(f - g) - (f - g) / 2
    return float(n * m / (n + m) ** 2 * ((n * f + m * g) @ (middle**2 + (f - g) ** 2 / 12)))
