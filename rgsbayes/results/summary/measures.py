"""Fluxes, luminosities and ratios that a user asks for, in any band and region."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from rgsbayes.config.run import Run
    from rgsbayes.results.summary.light import Light

Names = str | Sequence[str] | None


class Measure(NamedTuple):
    """A number that follows from the parameters' values."""

    what: str
    unit: str
    at: Callable[[Mapping[str, float]], float]


class Measurable(ABC):
    """Fluxes, luminosities and ratios: numbers for an analysis, and draws for a fit or a posterior.

    A ``band`` is in keV unless it has units, and by default 0.5–2. ``component`` is a name or
    several; by default all. At most one of these picks a part of the source, before any blur:
    ``radius``, a circle on the sky or an annulus's two edges; ``within``, the same in three
    dimensions; and ``strip``, two edges across the dispersion, by default in arcmin.
    """

    def flux(
        self,
        band: Any = None,
        component: Names = None,
        *,
        absorbed: bool = True,
        radius: Any = None,
        within: Any = None,
        strip: Any = None,
    ) -> Any:
        """In erg cm⁻² s⁻¹, in an observed band."""
        light = self._light(component, radius=radius, within=within, strip=strip)
        return self._measured(light.flux(band, absorbed))

    def luminosity(
        self,
        band: Any = None,
        component: Names = None,
        *,
        absorbed: bool = False,
        radius: Any = None,
        within: Any = None,
        strip: Any = None,
    ) -> Any:
        """In erg/s, in a band of the rest frame; if ``absorbed``, by the source's own absorbers."""
        light = self._light(component, radius=radius, within=within, strip=strip)
        return self._measured(light.luminosity(band, absorbed))

    def ratio(
        self,
        numerator: Any,
        denominator: Any,
        component: Names = None,
        *,
        radius: Any = None,
        within: Any = None,
        strip: Any = None,
    ) -> Any:
        """Of the fluxes in two bands; or of two elements, weighted by the emission measure."""
        light = self._light(component, radius=radius, within=within, strip=strip)
        if isinstance(numerator, str) and isinstance(denominator, str):
            return self._measured(light.abundance_ratio(numerator, denominator))
        return self._measured(light.flux_ratio(numerator, denominator))

    def _light(self, component: Names, **region: object) -> "Light":
        from rgsbayes.results.summary.light import Light  # A result opens without the physics.

        return Light(self._run, component, **region)

    @property
    @abstractmethod
    def _run(self) -> "Run":
        """Of which only the model, the parameters and the data's position angles are used."""

    @abstractmethod
    def _measured(self, measure: Measure) -> Any: ...
