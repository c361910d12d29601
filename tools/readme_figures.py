"""Draw docs/figures/demo.png and docs/figures/centaurus.png.

    python tools/readme_figures.py [demo] [centaurus]

The second needs the real spectrum, in the folder that RGSBAYES_TEST_DATA names.
"""

import sys
import tempfile
from pathlib import Path

from matplotlib import style
from matplotlib.figure import Figure

import rgsbayes

ROOT = Path(__file__).parents[1]
FIGURES = ROOT / "docs" / "figures"
CREDIT = (
    "Data: XMM-Newton RGS, stacked by Pinto et al. (2015). Approximate calibration. "
    "Grey: radii that the data hardly reach."
)


def demo(folder: str) -> None:
    """Three of the demo's five strips, from the edge to the centre."""
    result = rgsbayes.load(ROOT / "runs" / "demo.yaml").run(folder)
    title = "mock (simulated), RGS1 + RGS2, order 1"
    labels = {title: "A simulated cool core: 120 ks, three of five strips"}
    axes = result.plot_spectra(title, view="flux", panels=[1, 2, 3], labels=labels)
    axes[0].figure.savefig(FIGURES / "demo.png", dpi=170)


def centaurus(folder: str) -> None:
    """A cool core in three dimensions, with the systematic errors marginalised."""
    run = ROOT / "benchmarks" / "problems" / "centaurus.yaml"
    result = rgsbayes.load(run, {"uncertainties": "marginalise"}).run(folder)
    figure = Figure((7.08, 3.3), layout="constrained")
    axes = figure.subplot_mosaic(
        [["spectrum", "profile"], ["residuals", "profile"]],
        width_ratios=[3, 1], height_ratios=[3.6, 1],
    )  # fmt: skip
    labels = {"stack, RGS1+RGS2, order 1": "Centaurus cluster, central 0.8′"}
    result.plot_spectra(None, [axes["spectrum"], axes["residuals"]], view="flux", labels=labels)
    result.plot_profiles(None, axes["profile"], ["temperature"])
    axes["profile"].get_legend().remove()
    axes["profile"].set_title("Gas temperature", loc="left")
    figure.supxlabel(CREDIT, x=0.99, ha="right", size=7, color="0.3")
    figure.savefig(FIGURES / "centaurus.png", dpi=200)
    print(result.summary["goodness"], result.summary["verdict"], sep="\n")


if __name__ == "__main__":
    style.use("rgsbayes.paper")
    MAKERS = {"demo": demo, "centaurus": centaurus}
    for name in sys.argv[1:] or MAKERS:
        with tempfile.TemporaryDirectory() as scratch:
            MAKERS[name](scratch)
