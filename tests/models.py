"""Models made on the spot, with simulated data."""

import numpy as np
import pytest
from run_files import write_content
from scipy import stats

import rgsbayes
from rgsbayes.config.run import load_run
from rgsbayes.source.formulas import xspec

PLASMA = {"kind": "plasma", "kT": 0.7, "norm": 0.01, "redshift": 0.01}
FLOW = {"kind": "isobaric", "rate": 60, "lowest": 0.1}
CLUSTER = {
    "kind": "cluster",
    "redshift": 0.02,
    "extent": "3 arcmin",
    "density": {"profile": "beta", "n0": 0.04, "core_radius": "0.5 arcmin", "beta": 0.6},
    "temperature": {"profile": "constant", "kT": 2},
}
POWER_LAW = {"kind": "power_law", "index": 2, "norm": 0.02}
MOCK = {"kind": "simulated", "exposure": "100 ks", "background": False}
FIRST_ORDER = {"wavelength": [10, 24], "orders": [1], "cross_dispersion": [-2, -0.25, 0.25, 2]}


def written(folder, components, run=None, **model):
    content = {
        "model": {"components": components, **model},
        "data": {"mock": MOCK},
        "selection": FIRST_ORDER,
        "likelihood": {"photons": 2**21},
        "uncertainties": "none",
    }
    return write_content(folder, content | (run or {}))


def run_of(*arguments, **more):
    return load_run(written(*arguments, **more))


def analysis_of(*arguments, **more):
    return rgsbayes.load(written(*arguments, **more), workers=1)


def chance_of(table, least=5):
    """That photons which were simulated one by one differ so much from the fold."""
    observed, expected = (
        np.array(table["observed"]),
        np.array(table["source"] + table["background"]),
    )
    used = expected > least
    assert used.sum() > 30
    by_bin = stats.chi2.sf(np.sum((observed - expected)[used] ** 2 / expected[used]), used.sum())
    return min(by_bin, stats.chi2.sf((observed.sum() - expected.sum()) ** 2 / expected.sum(), 1))


def from_xspec(name, parameters, edges_aa, solar="wilm"):
    pytest.importorskip("xspectrampoline")
    formula = xspec.XspecFormula(
        xspec.xspec_models()[name], tuple(map(float, parameters)), xspec.Settings(solar, (70, 0.7))
    )
    return formula.in_bins({}, edges_aa)
