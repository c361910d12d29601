"""A fixed number of quasi-Newton steps up a nearly quadratic function."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

#: A step that changes the function by less than about this says nothing of its curvature.
_LEAST_GAIN = 1e-3


def ascend(
    gradient_at: Callable[[NDArray], NDArray],
    start: NDArray,
    covariance: NDArray,
    steps: int,
    bound: float,
) -> NDArray:
    """Limited-memory BFGS (Nocedal 1980), with no line search, and every coordinate within ±bound.

    ``covariance`` is a good guess at the inverse of the curvature. Unlike an optimiser that stops
    when it is content, this gives a result that varies smoothly with the function.
    """
    place, pairs = np.clip(start, -bound, bound), list[tuple[NDArray, NDArray, float]]()
    before: tuple[NDArray, NDArray] | None = None
    for _ in range(steps):
        gradient = gradient_at(place)
        if before is not None:
            moved, fall = place - before[0], before[1] - gradient
            if (gain := float(moved @ fall)) > _LEAST_GAIN:
                pairs.append((moved, fall, gain))
        before, direction, shares = (place, gradient), gradient, []
        for moved, fall, gain in reversed(pairs):
            shares.append(moved @ direction / gain)
            direction = direction - shares[-1] * fall
        direction = covariance @ direction
        for (moved, fall, gain), share in zip(pairs, reversed(shares), strict=True):
            direction += (share - fall @ direction / gain) * moved
        place = np.minimum(np.maximum(place + direction, -bound), bound)
    return place
