"""How each kind of data is cut into the panels of a report."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rgsbayes.results.estimate import readable_unit
from rgsbayes.results.panels import Labels
from rgsbayes.source.cluster import Cluster
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Values
from rgsbayes.source.plasma import ThermalComponent
from rgsbayes.workflow.datasets.base import DataSet
from rgsbayes.workflow.datasets.events import EventSet
from rgsbayes.workflow.datasets.fluxed import FluxedSet
from rgsbayes.workflow.datasets.spectrum import SpectrumSet

#: Rest wavelengths in Å. Where labels would collide, the earlier one is shown.
LINES = (
    *((18.97, "O VIII"), (15.01, "Fe XVII"), (17.07, "Fe XVII"), (12.13, "Ne X")),
    *((21.60, "O VII"), (24.78, "N VII"), (33.74, "C VI"), (8.42, "Mg XII"), (6.18, "Si XIV")),
    *((10.62, "Fe XXIV"), (11.17, "Fe XXIV"), (11.74, "Fe XXIII"), (12.84, "Fe XX")),
    *((13.45, "Ne IX"), (14.21, "Fe XVIII"), (16.01, "O VIII"), (9.17, "Mg XI")),
    *((6.65, "Si XIII"), (22.10, "O VII"), (28.79, "N VI")),
)


@dataclass(frozen=True)
class Series:
    """The bins of a data set that make one panel, with the interval of each along x.

    Bins with the same interval are added. Counts are divided by the interval's width, which a
    density already is.
    """

    labels: Labels
    bins: NDArray[np.intp]
    lo: NDArray
    hi: NDArray
    is_density: bool = False


def series_of(data: DataSet, source: SourceModel, best: Values) -> list[Series]:
    """A kind of data that is not known here is shown bin by bin."""
    if isinstance(data, EventSet | SpectrumSet | FluxedSet):
        return list(_spectra(data, _lines(source, best, data.stretch)))
    if {"radius_lo", "energy_lo"} <= set(data.rows):
        return list(_annuli(data))
    bins = np.arange(data.size)
    labels = Labels(title_of(data), "", "Bin", f"{data.unit} per bin")
    return [Series(labels, bins, bins - 0.5, bins + 0.5)]


def is_simulated(data: DataSet) -> bool:
    return "simulated" in data.kind


def title_of(data: DataSet) -> str:
    return f"{data.name} (simulated)" if is_simulated(data) else data.name


def _lines(source: SourceModel, best: Values, stretch: float) -> list[tuple[float, str]]:
    """At the redshift of the first hot gas. A model with none gets no labels."""
    for component in source.components:
        if isinstance(component, Cluster | ThermalComponent):
            factor = stretch * (1 + float(component.redshift(best)))
            return [(factor * rest_aa, name) for rest_aa, name in LINES]
    return []


def _spectra(data: DataSet, marks: list[tuple[float, str]]) -> Iterator[Series]:
    """A figure for each order, and a panel for each strip, with the cameras added together."""
    rows, is_density = data.rows, isinstance(data, FluxedSet)
    lo, hi = rows["cross_dispersion_lo"], rows["cross_dispersion_hi"]
    # The one strip of an extracted spectrum changes its width along the dispersion.
    strips = np.round(lo, 3) if isinstance(data, EventSet) else np.zeros(data.size)
    unit = f"Flux ({readable_unit(data.unit)})" if is_density else "Counts per Å"
    for order in np.unique(rows["order"]):
        in_order = rows["order"] == order
        cameras = " + ".join(dict.fromkeys(rows["camera"][in_order]))
        for strip in np.unique(strips[in_order])[::-1]:
            bins = np.flatnonzero(in_order & (strips == strip))
            title = f"{np.median(lo[bins]):+.2f}′ to {np.median(hi[bins]):+.2f}′".replace("-", "−")
            figure = f"{title_of(data)}, {cameras}, order {order}"
            labels = Labels(figure, title, "Wavelength (Å)", unit, marks)
            ends = rows["wavelength_lo"][bins], rows["wavelength_hi"][bins]
            yield Series(labels, bins, *ends, is_density)


def _annuli(data: DataSet) -> Iterator[Series]:
    """An image's counts against radius, and then the spectrum of each annulus."""
    inner, outer, title = data.rows["radius_lo"], data.rows["radius_hi"], title_of(data)
    lo, hi = data.rows["energy_lo"], data.rows["energy_hi"]
    band = f"{lo.min():.3g}–{hi.max():.3g} keV"
    labels = Labels(f"{title}, by radius", band, "Radius (arcmin)", "Counts per arcmin")
    yield Series(labels, np.arange(data.size), inner, outer)
    for radius in np.unique(inner):
        bins = np.flatnonzero(inner == radius)
        annulus = f"{radius:g}′ to {outer[bins[0]]:g}′"
        labels = Labels(f"{title}, by annulus", annulus, "Energy (keV)", "Counts per keV", (), True)
        yield Series(labels, bins, lo[bins], hi[bins])
