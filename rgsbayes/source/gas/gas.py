"""A cluster's gas at some radii, for one set of parameter values."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rgsbayes.source.gas.distance import Site

Array = NDArray[np.float64]

ELECTRONS_PER_HYDROGEN = 1.2


class Gas(NamedTuple):
    site: Site
    radius_arcmin: Array
    electrons_cm3: Array
    kt_kev: Array
    levels: NDArray
    """Abundances [group], or [group, n] if they vary."""

    @property
    def norm_per_arcmin3(self) -> Array:
        """The XSPEC norm of a unit volume."""
        factor = self.site.cm_per_arcmin**3 * self.site.norm_per_emission / ELECTRONS_PER_HYDROGEN
        return factor * self.electrons_cm3**2
