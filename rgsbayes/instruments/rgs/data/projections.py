"""The three projections of RGS events, as in figures 11 to 13 of the paper, and two of them
under the selection."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from rgsbayes.datasets.views import Labels, Outlined, Projection
from rgsbayes.instruments.rgs.fold.channel import Channel
from rgsbayes.instruments.rgs.selection.aperture import M_LAMBDA_NODES
from rgsbayes.instruments.rgs.simulator.events import Events
from rgsbayes.instruments.rgs.tables import geometry

#: Each coordinate's label, range and number of bins.
AXES = {
    "beta": ("β (mrad)", (36.0, 76.0), 400),
    "y": ("Cross-dispersion (mrad)", (-0.8, 0.8), 64),
    "pulse_height": ("Pulse height (keV)", (0.1, 2.6), 125),
}
PROJECTIONS = (("beta", "y"), ("beta", "pulse_height"), ("y", "pulse_height"))


def project(events: Events) -> list[NDArray]:
    """The histograms of `PROJECTIONS`."""
    columns = {
        "beta": 1e3 * events.beta_rad,
        "y": 1e3 * events.y_rad,
        "pulse_height": 1e-3 * (events.pulse_height_ev + 0.5),
    }
    return [
        np.histogram2d(
            columns[pair[0]],
            columns[pair[1]],
            bins=[AXES[name][2] for name in pair],
            range=[AXES[name][1] for name in pair],
        )[0]
        for pair in PROJECTIONS
    ]


def projections_of(title: str, data: Events, model: Events) -> Iterator[Projection]:
    """One camera's events, beside as many as the model gives in the same exposure."""
    for (x, y), *pair in zip(PROJECTIONS, project(data), project(model), strict=True):
        labels = Labels(title, "", AXES[x][0], AXES[y][0])
        yield Projection(labels, (*AXES[x][1], *AXES[y][1]), np.array(pair))


def selection_views(title: str, events: Events, channels: list[Channel]) -> Iterator[Outlined]:
    """The dispersion image of the selected orders, and the order plot of the selected strips."""
    pointing = channels[0].camera.pointing
    m_lambda_aa = geometry.m_lambda(events.beta_rad, pointing.alpha_rad)
    in_order = np.any(
        [c.extraction.in_window(m_lambda_aa, events.pulse_height_ev) for c in channels], 0
    )
    in_strip = channels[0].extraction.strip_of(m_lambda_aa, events.y_rad)[1] > 0
    strips, windows, heights_ev = [], [], np.arange(0.0, 2600, 4)
    for channel in channels:
        extraction, bins = channel.extraction, channel.bins
        places = extraction.order * np.linspace(bins.lower_aa[0], bins.upper_aa[-1], 100)
        edges = M_LAMBDA_NODES.weights(places) @ extraction.aperture.edges_rad
        strips += [(places, each / geometry.GRATING_RAD_PER_ARCMIN) for each in edges.T]
        inside = [
            extraction.in_window(np.full(len(heights_ev), at), heights_ev) > 0 for at in places
        ]
        ends = np.array([heights_ev[own][[0, -1]] if own.any() else [np.nan] * 2 for own in inside])
        around = [*ends[:, 0], *ends[::-1, 1], ends[0, 0]]
        windows.append((np.array([*places, *places[::-1], places[0]]), 1e-3 * np.array(around)))
    shown = (
        ("Dispersion image", "Cross-dispersion (arcmin)", (-2.6, 2.6), in_order, strips),
        ("Order plot", "Pulse height (keV)", (0, 2.6), in_strip, windows),
    )
    heights = events.y_rad / geometry.GRATING_RAD_PER_ARCMIN, 1e-3 * (events.pulse_height_ev + 0.5)
    for (name, y_label, span, own, outlines), y in zip(shown, heights, strict=True):
        counts = np.histogram2d(m_lambda_aa[own], y[own], (360, 130), ((4, 40), span))[0]
        labels = Labels(
            title, f"{name}: {counts.sum():,.0f} of {len(own):,} events", "m λ (Å)", y_label
        )
        yield Outlined(labels, (4, 40, *span), counts, outlines)
