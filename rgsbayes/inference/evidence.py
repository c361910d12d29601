"""The evidence from a chain and the proposals that were offered to it, by bridge sampling.

Meng & Wong (1996) give the estimate, and Frühwirth-Schnatter (2004) its error. Unlike a plain mean
of importance weights, it has a finite variance however poor the proposal's tails are.
"""

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit


def bridged(of_chain: np.ndarray, of_trials: np.ndarray, effective: float) -> tuple[float, float]:
    """ln Z and its error, from ln(unnormalised posterior / proposal) at both kinds of point.

    ``of_chain`` is indexed by step and walker, and is worth ``effective`` independent points.
    """
    odds = np.log(effective / len(of_trials))

    def sides(log_evidence: float) -> tuple[np.ndarray, np.ndarray]:
        at_trials = expit(of_trials - log_evidence + odds) * len(of_trials)
        return at_trials, expit(log_evidence - odds - of_chain).mean(axis=0) * effective

    def excess(log_evidence: float) -> float:
        at_trials, by_walker = sides(log_evidence)
        return float(at_trials.mean() - by_walker.mean())

    top = max(of_chain.max(), of_trials.max())
    least = min(of_chain.min(), of_trials.max()) if np.isfinite(of_trials.max()) else of_chain.min()
    value = brentq(excess, least - 50, top + 50, xtol=1e-6)
    # Walkers are nearly independent, so their scatter allows for the autocorrelation.
    variance = sum(each.var() / each.mean() ** 2 / len(each) for each in sides(value))
    return float(value), float(np.sqrt(variance))
