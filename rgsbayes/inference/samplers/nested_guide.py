"""dynesty's unit cube, laid over the posterior that a survey has found instead of over the priors.

If the cube maps to a density g, the likelihood L π / g has the same evidence and posterior (Chen,
Hobson, Das & Gelderblom 2019). With g a few times wider than the posterior, little is left of the
long climb from the priors, which takes most of the time and makes most of the error of ln Z.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from rgsbayes.inference.proposals.mixture import Mixture
from rgsbayes.inference.proposals.proposal import Part, Proposal
from rgsbayes.inference.proposals.regions import fitted_by_peak
from rgsbayes.inference.samplers.survey import Survey
from rgsbayes.inference.space import log_prior

#: Of each peak's density, in units of the posterior's own.
_WIDTH = 1.7
#: The priors keep a share of the cube, so that no place is shut out.
_PRIOR_SHARE = 0.1
_NORMAL_DEGREES = 1e7


@dataclass(frozen=True)
class Guide:
    """Normal densities. The cube's first coordinate also chooses among them."""

    density: Proposal

    @classmethod
    def of(cls, survey: Survey) -> "Guide":
        peaks = [(peak.scores, peak.covariance) for peak in survey.peaks]
        shares, fits = zip(*fitted_by_peak(peaks, *survey.training(), 1), strict=True)
        cores = [fit.parts[0] for fit in fits]
        parts = [
            replace(
                core,
                mixture=_normal(
                    core.mixture.centres[0], _WIDTH**2 * core.mixture.scale_matrices[0]
                ),
            )
            for core in cores
        ]
        size = len(peaks[0][0])
        whole = Part.plain(_normal(np.zeros(size), np.eye(size)))
        return cls(
            Proposal((*(1 - _PRIOR_SHARE) * np.array(shares), _PRIOR_SHARE), (*parts, whole))
        )

    @classmethod
    def from_fields(cls, fields: Mapping) -> "Guide":
        """The reverse of `dataclasses.asdict`."""
        return cls(Proposal.from_fields(fields["density"]))

    def scores(self, unit: np.ndarray) -> np.ndarray:
        """A row for each point of the cube. It is not finite beyond a prior's limit."""
        shares = np.array(self.density.shares)
        starts = np.cumsum(shares) - shares
        chosen = np.searchsorted(starts[1:], unit[:, 0])
        within = np.column_stack([(unit[:, 0] - starts[chosen]) / shares[chosen], unit[:, 1:]])
        scores = ndtri(np.clip(within, 1e-15, 1 - 1e-15))
        for index in set(chosen.tolist()):
            part, own = self.density.parts[index], chosen == index
            scores[own] = part.scores(
                part.mixture.centres + scores[own] @ part.mixture.factors[0].T
            )
        return scores

    def log_ratio(self, scores: np.ndarray) -> np.ndarray:
        """ln(π / g)."""
        prior = log_prior(scores) - scores.shape[1] / 2 * np.log(2 * np.pi)
        return prior - self.density.log_uncut_density(scores)


def _normal(centre: np.ndarray, covariance: np.ndarray) -> Mixture:
    return Mixture.single(centre, covariance, _NORMAL_DEGREES)
