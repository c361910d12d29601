"""Draw the figures of docs/imager.md from finished runs, and print the numbers that it quotes.

    python tools/imager_figures.py ABELL_907 JOINT RGS_ALONE

The arguments are the runs' output folders. RGSBAYES_TEST_DATA must be set.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import rgsbayes
from rgsbayes.commands.predict import prediction_table
from rgsbayes.config.run import load_run
from rgsbayes.likelihood.problem import Problem
from rgsbayes.results.plots.style import DATA, MODEL, SECOND, log_scale

ROOT = Path(__file__).parent.parent
FIGURES = ROOT / "docs" / "figures"
ZONES_ARCMIN = ((0, 0.75), (0.75, 3), (3, 9))


def compare(upper, lower, rows, stem, divisor):
    """Data and model, summed over all rows with the same interval of ``stem``."""
    lo, first, point = np.unique(rows[f"{stem}_lo"], return_index=True, return_inverse=True)
    hi = np.asarray(rows[f"{stem}_hi"][first])
    observed, source, background = (
        np.bincount(point, rows[name]) for name in ("observed", "source", "background")
    )
    model, middle, per = source + background, (lo + hi) / 2, divisor(lo, hi)
    edges = np.append(lo, hi[-1])
    upper.errorbar(middle, observed / per, np.sqrt(observed) / per, fmt=".", c=DATA, label="data")
    upper.stairs(model / per, edges, baseline=None, color=MODEL, label="cluster + background")
    upper.stairs(background / per, edges, baseline=None, color=SECOND, ls="--", label="background")
    upper.set_yscale("log")
    lower.axhline(0, color=MODEL, lw=1)
    lower.plot(middle, (observed - model) / np.sqrt(model), ".", color=DATA)


def abell_907(result):
    problem = Problem(load_run(ROOT / "runs" / "abell907.yaml"))
    parameters = problem.run.parameters
    table = prediction_table(problem, problem.likelihood(), parameters.values(result.best))
    figure = Figure((13, 4.6), layout="constrained")
    axes = figure.subplots(2, 4, sharex="col", height_ratios=(3, 1))
    grasp = sum(data.grasp for data in problem.data.values())
    compare(*axes[:, 0], table, "radius", lambda lo, hi: grasp)
    axes[0, 0].set(title="0.5–8 keV", ylabel="Counts s⁻¹ arcmin⁻² in one camera")
    axes[0, 0].legend(frameon=False, loc=(0.02, 0.1), fontsize="small")
    axes[1, 0].set(xlabel="Radius (arcmin)", ylabel="Residual (σ)")
    log_scale(axes[1, 0], "x", (0.05, 10))
    for (upper, lower), (inner, outer) in zip(axes.T[1:], ZONES_ARCMIN, strict=True):
        rows = table[(table["radius_lo"] >= inner) & (table["radius_hi"] <= outer)]
        compare(upper, lower, rows, "energy", lambda lo, hi: hi - lo)
        upper.set(title=f"{inner}′ to {outer}′", ylabel="Counts per keV in both cameras")
        lower.set_xlabel("Energy (keV)")
        log_scale(lower, "x", (0.48, 8.3))
    for lower in axes[1]:
        lower.set_ylim(-5.5, 5.5)
    figure.suptitle("Abell 907 with MOS1 and MOS2: real events, stand-in responses")
    figure.savefig(FIGURES / "imager-abell907.png", dpi=90)

    model = table["source"] + table["background"]
    terms = (table["observed"] - model) ** 2 / model
    at_lines = (table["energy_hi"] > 1.4) & (table["energy_lo"] < 1.85)
    print(f"χ² at the Al and Si lines: {terms[at_lines].sum():.0f} on {at_lines.sum()} bins")
    samples, temperatures = result.samples, []
    for draw in np.linspace(0, len(samples["icm.density.n0"]) - 1, 500).astype(int):
        values = parameters.values({name: each[draw] for name, each in samples.items()})
        edges_arcmin, gas = problem.run.source.components[0].in_shells(values, 512)
        emission = gas.electrons_cm3**2 * np.sqrt(gas.kt_kev) * np.diff(edges_arcmin**3)
        temperatures.append(np.average(gas.kt_kev, weights=emission))
    print(f"Emission-weighted kT: {np.mean(temperatures):.2f} ± {np.std(temperatures):.2f} keV")


def narrowing(joint, alone):
    truths = load_run(ROOT / "runs" / "joint.yaml").parameters.values()
    shown = {
        "icm.density.core_radius": "Core radius (kpc)",
        "icm.density.beta": "β",
        "icm.velocities.turbulence": "Turbulence (km/s)",
    }
    figure = Figure((10, 3), layout="constrained")
    for axes, (name, label) in zip(figure.subplots(1, 3), shown.items(), strict=True):
        for result, colour, title in ((alone, SECOND, "RGS alone"), (joint, MODEL, "RGS and MOS")):
            axes.hist(result.samples[name], 30, density=True, color=colour, alpha=0.6, label=title)
        axes.axvline(truths[name], color=DATA, ls="--", label="truth")
        axes.set(xlabel=label, yticks=[])
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.suptitle("Posteriors from 120 ks of simulated data")
    figure.savefig(FIGURES / "imager-joint.png", dpi=90)
    for name, both in joint.summary["parameters"].items():
        line = f"{name}: truth {truths[name]:g}, joint {both['median']:.5g} ± {both['sd']:.2g}"
        line += f" ({(both['median'] - truths[name]) / both['sd']:+.1f} σ)"
        if one := alone.summary["parameters"].get(name):
            line += f", RGS {one['median']:.5g} ± {one['sd']:.2g} ({one['sd'] / both['sd']:.2f} ×)"
        print(line)


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    real, *simulated = map(rgsbayes.open_result, sys.argv[1:])
    abell_907(real)
    narrowing(*simulated)
