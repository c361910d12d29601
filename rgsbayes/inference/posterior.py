"""What a sampler gives."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rgsbayes.inference.priors import FreeParameter, ordinary


@dataclass(frozen=True)
class Posterior:
    """Equally weighted draws, indexed by chain, draw and parameter, with their diagnostics."""

    parameters: tuple[FreeParameter, ...]
    samples: np.ndarray
    log_likelihood: np.ndarray
    r_hat: np.ndarray | None
    ess: np.ndarray
    converged: bool
    details: dict[str, float]
    notes: tuple[str, ...] = ()
    log_evidence: tuple[float, float] | None = None  # value and error
    tail_ess: np.ndarray | None = None

    @property
    def pooled(self) -> np.ndarray:
        """All draws, a row each."""
        return self.samples.reshape(self.log_likelihood.size, len(self.parameters))

    @property
    def without_latents(self) -> "Posterior":
        named = slice(len(ordinary(self.parameters)))
        by_parameter = {key: getattr(self, key) for key in ("r_hat", "ess", "tail_ess")}
        kept: dict[str, Any] = {
            key: each if each is None else each[named] for key, each in by_parameter.items()
        }
        return replace(
            self, parameters=self.parameters[named], samples=self.samples[..., named], **kept
        )

    @property
    def best_draw(self) -> np.ndarray:
        return self.pooled[self.log_likelihood.argmax()]
