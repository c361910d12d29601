"""Draw what the figures of Peterson, Jernigan & Kahn (2004) show, all from simulated photons.

    python tools/paper_figures.py [FOLDER]

FOLDER is docs/figures by default.
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

import rgsbayes
from rgsbayes.constants import HC_EV_AA
from rgsbayes.instruments.rgs.data.cameras import builtin_tables
from rgsbayes.instruments.rgs.data.projections import AXES, PROJECTIONS, project
from rgsbayes.instruments.rgs.tables import geometry, quantiles
from rgsbayes.results.plots.data_plots import draw_counts
from rgsbayes.statistics import histogram_chi2, histogram_w2

ROOT = Path(__file__).resolve().parent.parent
EVENTS = 30_000
TEMPERATURES_KEV = np.round(np.arange(0.8, 1.2001, 0.01), 2)


def point_source(component):
    """An analysis of one simulated point source, extracted as one first-order spectrum."""
    run = {
        "model": {"components": {"source": component}},
        "data": {"mock": {"kind": "simulated", "exposure": 1e5, "background": False}},
        "selection": {"orders": 1, "wavelength": [6, 37], "cross_dispersion": [-1, 1]},
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "run.yaml").write_text(json.dumps(run))
        return rgsbayes.load(Path(folder, "run.yaml"))


def plasma():
    """A plasma at 1 keV that gives about `EVENTS` events."""
    component = {"kind": "plasma", "kT": 1.0, "norm": 1e-3, "redshift": 0}
    return point_source(
        component | {"norm": 1e-3 * EVENTS / len(point_source(component).simulate())}
    )


def panels(rows, columns, height=2.6, **options):
    figure = Figure((10, height * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def response_functions():
    response, live = builtin_tables()[1]
    figure, axes = panels(3, 2)
    nodes, wavelengths = response.wavelength_nodes, np.linspace(5, 38, 400)
    nearest = nodes.weights(wavelengths).argmax(axis=1)

    def shares(tables, edges):
        pairs = zip(tables, np.broadcast_to(edges, (len(tables), edges.shape[-1])), strict=True)
        return np.array([np.diff(quantiles.to_cumulative(*pair)) for pair in pairs])

    def show(panel, image, across, up, title, labels):
        norm = LogNorm(1e-5 * image.max(), image.max())
        extent = (across[0], across[-1], up[0], up[-1])
        panel.imshow(image, origin="lower", aspect="auto", extent=extent, norm=norm)
        panel.set(title=title, xlabel=labels[0], ylabel=labels[1])

    beta = np.linspace(0.036, 0.076, 401)
    seen = geometry.m_lambda(beta, geometry.ALPHA_0_RAD)
    for branch, name in enumerate(("Small", "Large")):
        image = 0
        for order in geometry.ORDERS:
            large = response.large_angle_fraction[order - 1, 0, nearest]
            area = response.area_at(order, wavelengths) * (large if branch else 1 - large)
            tables = response.dispersion_aa[branch, order - 1, 0, nearest]
            image = image + area[:, None] * shares(tables, seen - order * wavelengths[:, None])
        title = f"{name}-angle dispersion, f"
        show(axes[0, branch], image, 1e3 * beta, wavelengths, title, ("β (mrad)", "λ (Å)"))
    y, across = np.linspace(-8e-4, 8e-4, 161), "Cross-dispersion (mrad)"
    small, large = response.small_angle_cross_rad[0], response.large_angle_cross_rad[0]
    title = "{}-angle cross-dispersion, g".format
    betas = 1e3 * response.beta_nodes.points
    show(axes[1, 0], shares(small, y), 1e3 * y, betas, title("Small"), (across, "β (mrad)"))
    show(axes[1, 1], shares(large, y), 1e3 * y, nodes.points, title("Large"), (across, "λ (Å)"))
    heights = np.linspace(0, 2800, 281)
    offsets = heights - HC_EV_AA / wavelengths[:, None]
    image = shares(response.pulse_height_ev[0, nearest], offsets)
    show(axes[2, 0], image, heights, wavelengths, "Pulse height, h", ("Pulse height (eV)", "λ (Å)"))
    extent = (*live.dispersion.edges[[0, -1]], *1e3 * live.cross_dispersion.edges[[0, -1]])
    axes[2, 1].imshow(live.seconds, origin="lower", aspect="auto", extent=extent)
    axes[2, 1].set(title="Exposure map of RGS1, i", xlabel="m λ (Å)", ylabel=across)
    return figure


def projections(samples):
    figure, axes = panels(len(samples), 3, width_ratios=[2, 2, 1])
    for row, (title, events) in zip(axes, samples.items(), strict=True):
        for panel, counts, (x, y) in zip(row, project(events), PROJECTIONS, strict=True):
            draw_counts(panel, counts, (*AXES[x][1], *AXES[y][1]), counts.max())
            panel.set(xlabel=AXES[x][0], ylabel=AXES[y][0])
        row[0].set_title(f"{title}: {len(events):,} simulated events", loc="left")
    return figure


def point():
    events = point_source({"kind": "line", "wavelength": 10, "flux": 0.05}).simulate()
    return projections({"10 Å, RGS2": events[events.camera == 2]})


def cluster():
    events = rgsbayes.load(ROOT / "runs" / "demo.yaml").simulate()
    return projections({"The demo's cluster, RGS1": events[events.camera == 1]})


def plasmas():
    analysis, samples = plasma(), {}
    for temperature in (0.5, 1.0, 1.5):
        values = {"source.kT": temperature}
        norm = analysis._problem.run.parameters.values()["source.norm"]
        values["source.norm"] = norm * EVENTS / len(analysis.simulate(values))
        samples[f"{temperature} keV"] = analysis.simulate(values)
    return projections(samples)


def statistics_by_temperature():
    """χ² per bin and W² of a 1 keV simulation against other temperatures, by each method."""
    analysis = plasma()
    data = analysis._problem.data["mock"]
    lower = data.rows["wavelength_lo"]
    column = np.unique(lower, return_inverse=True)[1]

    def spectrum(counts):
        return np.bincount(column, counts)

    observed, curves = spectrum(data.statistic.observed), {"replay": [], "tally": []}
    for temperature in TEMPERATURES_KEV:
        values = {"source.kT": temperature}
        replayed = spectrum(data.histogram(analysis.simulate(values, seed=2)))
        # An expectation is a sample of very many events.
        tallied = 1e6 * spectrum(analysis.predict(values)["source"])
        for name, model in (("replay", replayed), ("tally", tallied)):
            both = histogram_chi2(observed, model).per_bin, histogram_w2(observed, model)
            curves[name].append(both)
    return {name: np.array(curve) for name, curve in curves.items()}


def statistics():
    figure, axes = panels(2, 2, sharex=True, sharey="row")
    for column, (name, curve) in zip(axes.T, statistics_by_temperature().items(), strict=True):
        for panel, values, label, median in zip(
            column, curve.T, ("χ² per bin", "W²"), (1, 0.12), strict=True
        ):
            least = TEMPERATURES_KEV[values.argmin()]
            panel.semilogy(TEMPERATURES_KEV, values, ".-")
            panel.axhline(median, color="grey", linestyle=":")
            panel.set(ylabel=label, title=f"{name.capitalize()}: least at {least:.2f} keV")
        column[-1].set_xlabel("kT (keV)")
    return figure


if __name__ == "__main__":
    target = Path(sys.argv[1]) if sys.argv[1:] else ROOT / "docs" / "figures"
    target.mkdir(parents=True, exist_ok=True)
    for draw in (response_functions, point, cluster, plasmas, statistics):
        draw().savefig(target / f"paper-{draw.__name__.replace('_', '-')}.png", dpi=80)
