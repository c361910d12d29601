"""What a line at each wavelength would add to the data, if it had the source's own shape."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse

from rgsbayes.constants import LIGHT_KM_S
from rgsbayes.forward.emission import Emission
from rgsbayes.likelihood.joint import JointLikelihood
from rgsbayes.source.atomic.deposit import gaussian_line
from rgsbayes.source.components.base import Component
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Limits, Values
from rgsbayes.source.photons import Band, PhotonSource
from rgsbayes.source.sky.cells import Cells

#: A line is spread over the sky as the model's light is within about this distance of it.
_NEAR_AA = 0.25
_GRID = WavelengthGrid(4.0, 0.01, 3600)
#: Of a template's peak, below which its wings are dropped.
_FAINTEST = 1e-3


@dataclass(frozen=True)
class _Probe(Component):
    """Takes a component's place in its folds, with a line of these fluxes in its cells."""

    name: str
    original: Component
    centre_aa: float
    sigma_aa: float
    fluxes: NDArray[np.float32]
    absorbers: tuple = ()

    @property
    def cells(self) -> Cells:
        return self.original.cells

    @property
    def limits(self) -> Limits:
        return ()

    def spectra(self, values: Values, grid: WavelengthGrid) -> NDArray[np.float32]:
        return gaussian_line(self.centre_aa, self.sigma_aa, grid) * self.fluxes

    def photon_source(self, values: Values, band: Band) -> PhotonSource:
        raise TypeError("a probe has no photons")


def source_width_km_s(source: SourceModel, values: Values) -> float:
    """The components' velocity dispersions, weighted by their photons."""
    emission = Emission(source, values)
    weights = [max(float(emission.absorbed(c, _GRID).sum()), 1e-300) for c in source.components]
    squares = [each.dispersion_km_s(values) ** 2 for each in source.components]
    return float(np.sqrt(np.average(squares, weights=weights)))


def line_templates(
    likelihood: JointLikelihood, values: Values, wavelengths_aa: NDArray, width_km_s: float
) -> sparse.csr_array:
    """[wavelength, bin], for 1 photon cm⁻² s⁻¹ at the telescope."""
    first_aa, last_aa = (
        min(_GRID.start_aa, wavelengths_aa[0]),
        max(_GRID.nodes_aa[-1], wavelengths_aa[-1]),
    )
    grid = WavelengthGrid(first_aa, _GRID.step_aa, round((last_aa - first_aa) / _GRID.step_aa) + 1)
    components, emission = likelihood.source.components, Emission(likelihood.source, values)
    light = [emission.absorbed(each, grid) * (not each.deficit(values)) for each in components]
    # Where the model has no light, the shape is that of the whole band.
    near = [
        ndimage.gaussian_filter1d(each.astype(float), _NEAR_AA / grid.step_aa, axis=0)
        + 1e-6 * each.mean(axis=0)
        + 1e-300
        for each in light
    ]
    total = np.sum([each.sum(axis=1) for each in near], axis=0)
    rows = []
    for centre_aa in wavelengths_aa.tolist():
        node = int(np.clip((centre_aa - grid.start_aa) / grid.step_aa, 0, grid.size - 1))
        sigma_aa = centre_aa * width_km_s / LIGHT_KM_S
        probes = tuple(
            _Probe(
                each.name, each, centre_aa, sigma_aa, (own[node] / total[node]).astype(np.float32)
            )
            for each, own in zip(components, near, strict=True)
        )
        probing = Emission(SourceModel(probes), values)
        folded = [model.fold(probing) for model in likelihood.models.values()]
        kept = [each * (np.abs(each) > _FAINTEST * each.max()) for each in folded]
        rows.append(sparse.csr_array(np.concatenate(kept)[None]))
    return sparse.csr_array(sparse.vstack(rows, format="csr"))
