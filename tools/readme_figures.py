"""Draw docs/figures/demo.png and docs/figures/centaurus.png.

    python tools/readme_figures.py [demo] [centaurus]

The second needs the real spectrum, in the folder that RGSBAYES_TEST_DATA names.
"""

import sys
import tempfile
from pathlib import Path

import rgsbayes

ROOT = Path(__file__).parents[1]
FIGURES = ROOT / "docs" / "figures"
CREDIT = "XMM-Newton RGS data, stacked by Pinto et al. (2015, A&A 575, A38)"


def demo(folder: str) -> None:
    """Three of the demo's five strips, from the centre outwards."""
    result = rgsbayes.load(ROOT / "runs" / "demo.yaml").run(folder)
    title = "mock (simulated), RGS1 + RGS2, order 1"
    labels = {title: "A simulated cool core: 120 ks, three of five strips"}
    axes = result.plot_spectra(title, view="flux", panels=[1, 2, 3], labels=labels)
    axes[0].figure.savefig(FIGURES / "demo.png", dpi=170)


def centaurus(folder: str) -> None:
    """Hot gas and a cooling flow, with the errors of the area and the atomic data marginalised."""
    run = ROOT / "runs" / "centaurus-hidden.yaml"
    result = rgsbayes.load(run, {"uncertainties": "marginalise"}).run(folder)
    labels = {
        "stack, RGS1 + RGS2, order 1": "The Centaurus cluster, central 0.8′",
        "hot": "hot gas",
        "cool": "cooling flow",
    }
    axes = result.plot_spectra(view="flux", labels=labels)
    axes[0].text(
        0.99, 0.72, CREDIT.replace(", stacked", ",\nstacked"), transform=axes[0].transAxes,
        ha="right", va="top", size=7, family="STIXGeneral", bbox={"color": "white", "pad": 1},
    )  # fmt: skip
    axes[0].figure.savefig(FIGURES / "centaurus.png", dpi=200)
    print(result.summary["goodness"], result.summary["verdict"], sep="\n")


if __name__ == "__main__":
    MAKERS = {"demo": demo, "centaurus": centaurus}
    for name in sys.argv[1:] or MAKERS:
        with tempfile.TemporaryDirectory() as scratch:
            MAKERS[name](scratch)
