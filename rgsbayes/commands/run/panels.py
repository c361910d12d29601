"""From a data set's bins to the points of a panel."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from rgsbayes.datasets.views import Series
from rgsbayes.results.store.panels import Panel

_SIGNAL_TO_NOISE = 6.0
#: Of a panel. Bins are joined to no more than this, so that a faint line keeps its place.
_WIDEST_SHARE = 1 / 70


@dataclass(frozen=True)
class Fitted:
    """A data set's bins at the best fit, whose ``mean`` includes the ``background``."""

    observed: NDArray
    mean: NDArray
    variance: NDArray
    background: NDArray


class Display:
    """Joins neighbouring bins until the model, never the noisy data, has enough signal."""

    def __init__(self, series: Series, fitted: Fitted) -> None:
        self._labels, self._fitted = series.labels, fitted
        lo, first, interval = np.unique(series.lo, return_index=True, return_inverse=True)
        hi, bins = series.hi[first], series.bins
        signal = np.bincount(interval, fitted.mean[bins])
        variance = np.bincount(interval, fitted.variance[bins])
        opens = _openings(lo, hi, signal**2 / variance, series.labels.logarithmic)
        self._lo, self._hi = lo[opens], hi[np.roll(opens, -1)]
        point = (np.cumsum(opens) - 1)[interval]
        weights = (series.hi - series.lo if series.is_density else 1) / (self._hi - self._lo)[point]
        self._weights = sparse.csr_array(
            (weights, (point, bins)), shape=(len(self._lo), len(fitted.mean))
        )
        self._draws: list[NDArray] = []

    def add_draw(self, mean: NDArray) -> None:
        """Bands are taken after joining, since neighbouring bins vary together."""
        self._draws.append(self._weights @ mean)

    def panel(self) -> Panel:
        weights, fitted = self._weights, self._fitted
        lower, upper = np.percentile(self._draws, [2.5, 97.5], axis=0)
        points = {
            "lo": self._lo,
            "hi": self._hi,
            "observed": weights @ fitted.observed,
            "sd": np.sqrt(weights.power(2) @ fitted.variance),
            "best": weights @ fitted.mean,
            "background": weights @ fitted.background,
            "lower_95": lower,
            "upper_95": upper,
        }
        return Panel(self._labels, points)


def _openings(lo: NDArray, hi: NDArray, power: NDArray, logarithmic: bool) -> NDArray[np.bool_]:
    """Which intervals begin a point. ``power`` is the square of their signal to noise."""
    opens = np.append(True, ~np.isclose(lo[1:], hi[:-1]))
    if logarithmic:
        lo, hi = np.log(lo), np.log(hi)
    widest, enough = _WIDEST_SHARE * (hi[-1] - lo[0]), _SIGNAL_TO_NOISE**2
    start, gathered = lo[0], 0.0
    for i, own in enumerate(power.tolist()):
        if opens[i] or max(gathered, own) >= enough or hi[i] - start > widest:
            opens[i], start, gathered = True, lo[i], 0.0
        gathered += own
    return opens
