"""Print the tables of docs/other-instruments.md, and draw its figure.

    python tools/other_instruments.py perseus
    python tools/other_instruments.py joint FOLDER

The first needs RGSBAYES_TEST_DATA. The second makes three runs in FOLDER.
"""

import argparse
from pathlib import Path

import numpy as np
from ruamel.yaml import YAML

import rgsbayes
from rgsbayes.results.plots.chart import Chart
from rgsbayes.results.plots.style import DATA, MODEL, SECOND

ROOT = Path(__file__).parent.parent
PARTS = {"rgs": ["rgs"], "calorimeter": ["core", "ring"], "both": ["rgs", "core", "ring"]}
JOINED, SHOWN_KEV = 4, (6.49, 6.615)


def fitted(name, overrides=None):
    analysis = rgsbayes.load(ROOT / "runs" / name, overrides, workers=1)
    fit = analysis.fit()
    print(name, overrides or "", fit["datasets"]["sxs"])
    for key, row in fit["parameters"].items():
        print(f"  {key}: {row['best']:.5g} ± {row['sd']:.2g}, in all {row['sd_total']:.2g}")
    return analysis, fit.best


def perseus():
    fitted("perseus.yaml")
    scatters, best = fitted("perseus-scattering.yaml")
    thin, thin_best = fitted("perseus-scattering.yaml", {"icm.scattering": False})
    table = scatters.predict(best)
    lower_kev = np.array(table["energy_lo"][::JOINED])
    observed, model, unscattered, other = (
        np.reshape(each, (-1, JOINED)).sum(axis=1)
        for each in (
            table["observed"],
            table["source"],
            thin.predict(best)["source"],
            thin.predict(thin_best)["source"],
        )
    )
    near_w, continuum = (
        np.abs(lower_kev - 6.586) < 0.011,
        model[(lower_kev > 6.62) & (lower_kev < 6.7)].mean(),
    )
    kept = np.sum(model[near_w] - continuum) / np.sum(unscattered[near_w] - continuum)
    print(f"Scattering takes {1 - kept:.0%} of the resonance line out of the region")

    def draw(axes):
        upper, lower = axes
        middles = lower_kev + 0.00025 * JOINED
        upper.errorbar(
            middles, observed, np.sqrt(observed), fmt=".", color=DATA, label="Hitomi SXS"
        )
        upper.plot(middles, model, color=MODEL, label="Best fit with scattering")
        upper.plot(middles, unscattered, color=MODEL, ls=":", label="The same gas, if transparent")
        upper.plot(middles, other, color=SECOND, ls="--", label="Best fit without scattering")
        for at_kev, name in ((6.524, "z"), (6.553, "y"), (6.569, "x"), (6.587, "w")):
            upper.annotate(
                name, (at_kev, np.interp(at_kev, middles, unscattered) + 25), ha="center"
            )
        upper.set(xlim=SHOWN_KEV, ylim=(0, 1.18 * unscattered.max()), ylabel="Counts in 2 eV")
        upper.legend(loc="upper left")
        for each, colour, marker in ((other, SECOND, "x"), (model, MODEL, ".")):
            lower.plot(middles, (observed - each) / np.sqrt(each), marker, color=colour, ms=3)
        lower.axhline(0, color=DATA, lw=0.5)
        lower.set(xlim=SHOWN_KEV, xlabel="Energy (keV)", ylabel="Residual (σ)")
        upper.tick_params(labelbottom=False)

    chart = Chart("perseus", "", "", draw, 3.4, count=2, heights=(3, 1))
    (ROOT / "docs" / "figures" / "perseus.png").write_bytes(chart.files(["png"])["png"])


def joint(folder):
    whole, found = YAML(typ="safe").load(ROOT / "runs" / "calorimeter.yaml"), {}
    for part, names in PARTS.items():
        run = whole | {"data": {name: whole["data"][name] for name in names}}
        result = rgsbayes.load(run, workers=1).run(folder / part)
        print(part, result.summary["verdict"])
        found[part] = result.summary["parameters"]
    for name, row in found["calorimeter"].items():
        cells = (
            "{median:.5g} ± {sd:.2g} ({sd_total:.2g})".format_map(each[name])
            for each in found.values()
        )
        print(f"| {name} | {row['truth']:g} |", " | ".join(cells), "|")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("what", choices=["perseus", "joint"])
    parser.add_argument("folder", type=Path, nargs="?", default=Path("calorimeter"))
    given = parser.parse_args()
    joint(given.folder) if given.what == "joint" else perseus()
