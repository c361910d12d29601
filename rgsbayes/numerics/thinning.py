"""Fewer of many draws."""

import numpy as np


def evenly(rows: np.ndarray, count: int) -> np.ndarray:
    """At most so many, evenly spaced from the first to the last."""
    return rows[np.linspace(0, len(rows) - 1, min(count, len(rows))).astype(int)]
