"""Where a prior cuts a posterior off, and when a posterior is only an upper limit."""

import numpy as np
from numpy.typing import ArrayLike

from rgsbayes.inference.priors import Peaked, Prior, on_own_scale

#: A normal posterior that peaks 2 σ from a bound has its mean this many of its sd from it.
_PRESSED_SD = 2.18
#: A few remote draws can make the sd as large as that. So the bound must also lie within this many
#: times the distance from the median to the 16th or 84th percentile, whichever is on its side.
_PRESSED_SIDES = 2.5
_FAR_TAIL = 0.0013  # 3 σ


def prior_edge(draws: np.ndarray, prior: Prior) -> str | None:
    """Which end of the prior cuts a posterior off: "lower", "upper", "both" or None.

    A bound does if the posterior peaks within about 2 σ of it, on the scale on which the prior is
    flat. A normal prior's tail does if the median lies 3 σ out in it.
    """
    lower, upper = _is_pressed(draws, prior)
    if isinstance(prior, Peaked):
        below = prior.to_unit(np.median(draws))
        lower, upper = lower or below < _FAR_TAIL, upper or below > 1 - _FAR_TAIL
    return "both" if lower and upper else "lower" if lower else "upper" if upper else None


def upper_limit(samples: ArrayLike, prior: Prior, probability: float = 0.95) -> float | None:
    """The upper limit, if that is all that a posterior gives; else None.

    It is so if the posterior peaks within about 2 σ of the prior's lower bound, on the scale on
    which the prior is flat, and leaves the top of the prior empty.
    """
    draws = np.asarray(samples, float)
    limit = float(np.quantile(draws, probability))
    is_bounded = prior.to_unit(limit) < 0.9 * probability
    return limit if is_bounded and _is_pressed(draws, prior)[0] else None


def _is_pressed(draws: np.ndarray, prior: Prior) -> tuple[bool, bool]:
    """Whether the posterior peaks within about 2 σ of the lower bound, and of the upper."""
    places, (first, last) = on_own_scale(prior, draws), on_own_scale(prior, np.array(prior.bounds))
    mean, reach = places.mean(), _PRESSED_SD * places.std()
    lower, median, upper = np.percentile(places, [16, 50, 84])
    return (
        mean - first < reach and median - first <= _PRESSED_SIDES * (median - lower),
        last - mean < reach and last - median <= _PRESSED_SIDES * (upper - median),
    )
