"""Plots of a source that was reconstructed photon by photon."""

from functools import partial
from itertools import pairwise

import numpy as np
from astropy.table import Table
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rgsbayes.results.plots.chart import figure_files
from rgsbayes.results.plots.look import COLUMN_INCHES, PAGE_INCHES
from rgsbayes.results.plots.style import SMALL, label, mathtext
from rgsbayes.results.reconstruction import Reconstruction

_PANELS_ACROSS = 4


def spectrum_files(reconstruction: Reconstruction) -> dict[str, bytes]:
    """The spectrum with its errors, beside the curve that ended the iteration."""
    return figure_files(partial(_draw_spectrum, reconstruction))


def profile_files(reconstruction: Reconstruction) -> dict[str, bytes]:
    """The profile across the dispersion, in a panel for each band."""
    return figure_files(partial(_draw_profiles, reconstruction))


def _draw_spectrum(reconstruction: Reconstruction, figure: Figure) -> None:
    figure.set(size_inches=(PAGE_INCHES, 2.6), layout_engine="constrained")
    spectrum, stopping = figure.subplots(1, 2, width_ratios=[3, 1])
    table = reconstruction.spectrum()
    for name in ("flux", "error"):
        table[name][~table["has_data"]] = np.nan
    _steps(spectrum, table, "wavelength")
    for index, (before, after) in enumerate(pairwise(reconstruction.covered_aa)):
        spectrum.axvspan(before[1], after[0], color="0.9", label=None if index else "no data")
    label(spectrum, "Wavelength (Å)", "Photons cm⁻² s⁻¹ Å⁻¹")
    spectrum.legend()

    tried = reconstruction.stopping()
    for stage in reconstruction.stages:
        own = tried[tried["geometry"] == stage.assumed]
        stopping.plot(own["sweep"], own["deviance"], label=f"{stage.assumed} source")
    kept = sum(stage.sweeps for stage in reconstruction.stages)
    stopping.axvline(kept, color="0.3", linestyle=":", label="kept")
    stopping.set_yscale("symlog", linthresh=10)
    stopping.set(xlabel="Sweep", ylabel="Held-out deviance, above its least")
    stopping.set_ylim(bottom=0)
    stopping.legend(fontsize=SMALL)


def _draw_profiles(reconstruction: Reconstruction, figure: Figure) -> None:
    count, table = len(reconstruction.bands_aa), reconstruction.profiles()
    across = min(count, _PANELS_ACROSS)
    down = -(-count // across)
    width = COLUMN_INCHES if across == 1 else PAGE_INCHES
    figure.set(size_inches=(width, 0.4 + 1.9 * down), layout_engine="constrained")
    for band, (lower, upper) in enumerate(reconstruction.bands_aa):
        axes = figure.add_subplot(down, across, band + 1)
        _steps(axes, table[table["band"] == band], "phi")
        axes.set_title(f"{lower:.2f}–{upper:.2f} Å", fontsize="medium", loc="right")
    figure.supxlabel("Cross-dispersion angle (arcmin)", fontsize="medium")
    figure.supylabel(mathtext("Photons cm⁻² s⁻¹ arcmin⁻¹"), fontsize="medium")


def _steps(axes: Axes, table: Table, coordinate: str) -> None:
    edges = np.append(table[f"{coordinate}_lo"], table[f"{coordinate}_hi"][-1])
    flux, error = np.asarray(table["flux"]), np.asarray(table["error"])
    if np.isfinite(error).any():
        lower = np.nan_to_num(flux - error)
        upper = np.nan_to_num(flux + error)
        axes.stairs(upper, edges, baseline=lower, fill=True, alpha=0.35, label="bootstrap ±1σ")
    axes.stairs(flux, edges, baseline=None, color="black", linewidth=0.8, label="reconstruction")
    axes.set_xlim(edges[0], edges[-1])
    axes.set_ylim(bottom=0)
    axes.ticklabel_format(axis="y", scilimits=(-2, 3), useMathText=True)
