"""A source at one set of parameter values."""

from collections.abc import Callable, Hashable
from typing import TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from rgsbayes.source.components.base import Component
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Values

Shared = TypeVar("Shared")


class Emission:
    """What every fold takes. It lives for one likelihood, whose data sets share its spectra."""

    def __init__(self, source: SourceModel, values: Values) -> None:
        self.source, self.values = source, values
        self._shared: dict[Hashable, object] = {}

    def absorbed(self, component: Component, grid: WavelengthGrid) -> NDArray[np.float32]:
        """Photons cm⁻² s⁻¹ that reach the telescope, as [node, cell]."""

        def compute() -> NDArray[np.float32]:
            return self.source.absorb(component.spectra(self.values, grid), self.values, grid)

        return self.shared((component.name, grid), compute)

    def shared(self, key: Hashable, compute: Callable[[], Shared]) -> Shared:
        """What ``compute`` gave the first caller with this key."""
        if key not in self._shared:
            self._shared[key] = compute()
        return cast(Shared, self._shared[key])
