"""A smooth function through scattered points: a plane, and cosines of random directions.

These are the random features of Rahimi & Recht (2007), and so nearly a Gaussian process.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

_WAVES_A_PARAMETER, MOST_WAVES, POINTS_A_WAVE = 60, 1000, 5
#: Radians that a wave may turn over one σ of the most degenerate parameter. One of them is chosen.
_TURNS = (0.07, 0.15, 0.35, 0.8)
_RIDGE = 1e-9
_HELD_OUT = 8  # one point in so many


def wave_count(parameters: int) -> int:
    return min(_WAVES_A_PARAMETER * parameters, MOST_WAVES)


def fit_waves(
    linear: np.ndarray,
    places: np.ndarray,
    effects: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    random: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies and coefficients for which [linear, cos([1, places] @ frequencies)] @
    coefficients is nearest to the targets.

    The places are standardised. A ridge bends along those whose ``effects`` on the targets are
    greatest, since it is there that they must cancel.
    """
    count = min(wave_count(places.shape[1]), len(places) // POINTS_A_WAVE)
    directions = random.standard_normal((places.shape[1], count)) * random.uniform(0.3, 1, count)
    directions *= np.sqrt(effects / effects.max(initial=1e-150))[:, None]
    phases, root = random.uniform(0, 2 * np.pi, count), np.sqrt(weights)[:, None]
    is_held, targets = np.arange(len(places)) % _HELD_OUT == 0, targets * root

    def solved(turn: float) -> tuple[float, np.ndarray, np.ndarray]:
        features = np.hstack([linear, np.cos(phases + places @ (turn * directions))]) * root
        held, rest = features[is_held], features[~is_held]
        gram = rest.T @ rest + _RIDGE * len(rest) * np.eye(rest.shape[1])
        first = cho_solve(cho_factor(gram), rest.T @ targets[~is_held])
        miss = np.mean(np.linalg.norm(held @ first - targets[is_held], axis=1))
        whole = cho_solve(cho_factor(gram + held.T @ held), features.T @ targets)
        return miss, np.vstack([phases, turn * directions]), whole

    return min(map(solved, _TURNS), key=lambda found: found[0])[1:]
