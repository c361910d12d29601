"""The points of a spectrum's figure, from its stored panels."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

from rgsbayes import InputError, open_result
from rgsbayes.datasets.views import Labels
from rgsbayes.results.plots.charts import panels_of
from rgsbayes.results.plots.look import SpectrumLook
from rgsbayes.results.plots.points import points_of
from rgsbayes.results.store.panels import COLUMNS, Panel, panels_group, read_panels
from rgsbayes.results.store.stored_fit import read_fit

STORED = Path(__file__).parents[1] / "stored"
AS_STORED = SpectrumLook(bin_width=0)


def panel(lo, hi, counts, flat):
    columns = dict.fromkeys(COLUMNS, counts) | dict.fromkeys(("background", "subtracted"), 0 * lo)
    return Panel(Labels("", "", "", ""), lo, hi, columns | {"flat": flat})


def test_spectra_in_unlike_bins_and_units_are_averaged_by_exposure():
    fine, coarse = np.arange(0, 60.0), np.arange(30.5, 100, 3)
    first = panel(fine, fine + 1, np.full(60, 200.0), np.full(60, 100.0))
    second = panel(coarse, coarse + 3, np.full(24, 3600.0), np.full(24, 900.0))
    in_other_units = {
        name: each * 1e-6 ** (1 + (name in ("variance", "scatter")))
        for name, each in second.columns.items()
    }
    found = points_of([first, replace(second, columns=in_other_units)], AS_STORED, True)
    assert (found.lo[1:] >= found.hi[:-1]).all()
    assert np.interp([10, 44, 80], found.x, found.observed) == pytest.approx([2, 3.5, 4])
    assert np.interp(44, found.x, found.error) == pytest.approx(4200**0.5 / 1200)


def test_a_line_keeps_its_height_and_only_small_holes_are_bridged():
    lo = np.delete(np.arange(700.0), [3, *range(500, 520)])
    counts = np.where(np.abs(lo - 350.5) < 1, 100.0, 0.3)
    found = points_of([panel(lo, lo + 1, counts, 0 * lo)], SpectrumLook(), False)
    assert found.hi[0] > 4
    assert not np.any((found.lo < 510) & (found.hi > 510))
    assert found.observed.max() > 60
    assert np.median(found.observed) == pytest.approx(0.3)


def test_the_band_is_taken_after_joining_and_survives_storing():
    """Light moves between two bins, so that their sum is certain."""
    lo, moved = np.arange(2.0), np.random.default_rng(1).normal(size=400)
    made = panel(lo, lo + 1, np.full(2, 50.0), 0 * lo)
    (stored,) = read_panels(panels_group([replace(made, draws=50 + np.outer(moved, [1, -1]))]))
    ends = np.percentile(moved, [2.5, 97.5])
    assert points_of([stored], AS_STORED, False).band[:, 0] == pytest.approx(50 + ends, abs=0.03)
    assert np.ptp(points_of([stored], SpectrumLook(bin_width=2), False).band) < 0.03


def test_spectra_of_format_1_give_the_points_that_they_held():
    old = open_result(STORED / "result-1")
    first = panels_of(old)[0]
    table = old.tree["panels"]["points"][: len(first.lo)].to_pandas()
    found = points_of([first], AS_STORED, False)
    held = table[["observed", "best", "sd", "lower_95", "upper_95"]].to_numpy().T
    np.testing.assert_allclose([found.observed, found.best, found.sd, *found.band], held)
    assert old.plot_spectra(None, Figure().subplots(4), view="flux")[2].get_ylabel()[:6] == "Counts"


def test_spectra_of_format_2_open():
    result = open_result(STORED / "panels-2")
    for stored, draws in ((result, True), (read_fit(STORED / "fit-panels-2"), False)):
        found = points_of(panels_of(stored)[:1], AS_STORED, True)
        np.testing.assert_allclose(sum(found.components.values()), found.best, rtol=1e-4)
        assert (found.band is not None) == draws
    with pytest.raises(InputError, match="needs a newer rgsbayes"):
        read_panels(xr.Dataset(attrs={"format": 3}))
