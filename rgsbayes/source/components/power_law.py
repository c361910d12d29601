"""A power-law continuum."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import exprel

from rgsbayes.constants import HC_KEV_AA
from rgsbayes.source.components.base import BinnedComponent
from rgsbayes.source.parameter import FINITE, NOT_NEGATIVE, Limits, Parameter, Values


@dataclass(frozen=True)
class PowerLaw(BinnedComponent):
    """XSPEC's powerlaw: `norm` (E / 1 keV)^(−`index`) photons cm⁻² s⁻¹ keV⁻¹."""

    index: Parameter
    norm: Parameter

    def _spectral_limits(self) -> Limits:
        return ((self.index, FINITE), (self.norm, NOT_NEGATIVE))

    def _integrals(self, values: Values, edges_aa: NDArray[np.float64]) -> NDArray[np.float64]:
        """Photons cm⁻² s⁻¹ in each bin, in a form that holds at an index of 1 too."""
        power = self.index(values) - 1
        log_edges = np.log(edges_aa / HC_KEV_AA)
        widths = np.diff(log_edges)
        return self.norm(values) * np.exp(power * log_edges[:-1]) * widths * exprel(power * widths)
