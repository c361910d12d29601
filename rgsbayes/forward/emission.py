"""A source at one set of parameter values."""

from collections.abc import Callable, Hashable

import numpy as np
from numpy.typing import NDArray

from rgsbayes.forward.memory import Kept, Memory
from rgsbayes.source.absorbers.base import Absorber
from rgsbayes.source.components.base import Component
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.model import SourceModel, dimmed
from rgsbayes.source.parameter import Values


class Emission:
    """What every fold takes. Data sets share its spectra.

    A ``memory`` serves one source at all its values. With one, whatever has not changed since the
    last evaluation is not computed again.
    """

    def __init__(self, source: SourceModel, values: Values, memory: Memory | None = None) -> None:
        self.source, self.values = source, values
        self.memory = memory.turn() if memory else Memory()
        self._absorption = [values[name] for name in source.absorber_parameters]

    def absorbed(self, component: Component, grid: WavelengthGrid) -> NDArray[np.float32]:
        """Photons cm⁻² s⁻¹ that reach the telescope, as [node, cell]."""

        def compute() -> np.ndarray:
            passed = self.memory.recall(
                grid, self._absorption, lambda: self.source.transmission(self.values, grid)
            )
            for absorber in component.absorbers:
                passed = passed * self._passed(absorber, grid)
            return dimmed(component.spectra(self.values, grid), passed)

        return self.of(component, grid, compute)

    def of(self, component: Component, key: Hashable, compute: Callable[[], Kept]) -> Kept:
        """Something that follows from a component's absorbed light alone."""
        own = [self.values[name] for name in component.parameter_names]
        return self.memory.recall((component.name, key), (own, self._absorption), compute)

    def _passed(self, absorber: Absorber, grid: WavelengthGrid) -> NDArray[np.float32]:
        own = absorber, [self.values[parameter.name] for parameter, _ in absorber.limits]
        return self.memory.recall(
            (id(absorber), grid), own, lambda: absorber.transmission(self.values).on_grid(grid)
        )
