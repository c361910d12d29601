from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats
from scipy.stats import qmc

from rgsbayes.numerics.alias import Histograms
from rgsbayes.source.absorbers.cold_gas import ColdGas
from rgsbayes.source.components.line import Line
from rgsbayes.source.components.power_law import PowerLaw
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Parameter

ABSORPTION = (ColdGas(Parameter("nH")),)


def assert_poisson(observed, expected):
    chi2 = ((observed - expected) ** 2 / expected).sum()
    assert 1e-4 < stats.chi2.sf(chi2, observed.size) < 1 - 1e-4


def test_histograms_are_drawn_in_proportion():
    weights = np.random.default_rng(1).lognormal(sigma=1.5, size=(2, 300))
    weights[:, ::7] = 0
    histograms = Histograms(weights, np.arange(300.0), np.full(300, 0.5), label=np.arange(300))
    rows = np.ones(1_000_000, dtype=np.uint32)
    drawn = histograms.draw(np.uint64(1), 0, 0, rows)
    counts, allowed = np.bincount(rows, minlength=300), weights[1] > 0
    assert counts[~allowed].sum() == 0
    assert_poisson(counts[allowed], 1e6 * weights[1, allowed] / weights[1].sum())
    assert stats.kstest((drawn - rows)[:50_000], stats.uniform(0, 0.5).cdf).pvalue > 1e-4


@pytest.mark.parametrize(
    "changes", [{}, {"central": 0.3, "outer": 5.0, "slope": 4.0, "beta": 0.4, "nH": 1e21}]
)
def test_cluster_photons_agree_with_its_cells(make_cluster, values, grid, changes):
    """Counts by wavelength and by strip, along and across the dispersion."""
    values |= changes
    cluster = make_cluster()
    model = SourceModel((cluster,), ABSORPTION)
    spectra = cluster.spectra(values, grid) * model.transmission(values, grid)[:, None]
    (source,) = model.photon_sources(values, tuple(grid.edges_aa[[0, -1]]))
    assert source.flux == pytest.approx(spectra.sum(dtype=float), rel=5e-4)

    count = 1_500_000
    photons = source.draw(2, 0, count)
    # Blur the photons as the nodes blur a line: the cubic B-spline is a node's box and three more.
    blur_aa = grid.step_aa * np.random.default_rng(2).uniform(-0.5, 0.5, (3, count)).sum(axis=0)
    used = slice(300, 2700)
    edges_aa = grid.edges_aa[used.start : used.stop + 1 : 10]
    by_cell = spectra[used].reshape(-1, 10, cluster.cells.count).sum(axis=1) * count / source.flux
    strips = np.array([-6, -2, -0.8, -0.25, 0, 0.25, 0.8, 2, 6])
    points = qmc.Sobol(2, seed=1).random(2**14)
    places = [cluster.cells.place(cell, points) for cell in range(cluster.cells.count)]
    for axis, offset in enumerate((photons.theta_arcmin, photons.phi_arcmin)):
        shares = np.array([np.histogram(place[axis], strips)[0] for place in places]) / len(points)
        observed = np.histogram2d(photons.wavelength_aa + blur_aa, offset, (edges_aa, strips))[0]
        assert_poisson(observed, by_cell @ shares)


def test_absorbed_power_law_photons_agree_with_its_spectrum(grid):
    values = {"index": 1.7, "norm": 0.01, "nH": 1e21}
    model = SourceModel((PowerLaw("agn", Parameter("index"), Parameter("norm")),), ABSORPTION)
    expected = model.components[0].spectra(values, grid)[:, 0] * model.transmission(values, grid)
    (source,) = model.photon_sources(values, tuple(grid.edges_aa[[0, -1]]))
    assert source.flux == pytest.approx(expected.sum(), rel=1e-5)
    photons = source.draw(3, 0, 2_000_000)
    observed = np.histogram(photons.wavelength_aa, grid.edges_aa)[0]
    assert_poisson(observed, expected * 2e6 / source.flux)
    assert not photons.theta_arcmin.any()
    assert not photons.phi_arcmin.any()
    assert photons.shift_aa.size == 0


def test_a_photon_depends_only_on_the_key_and_its_number(make_cluster, values):
    (source,) = SourceModel((make_cluster(),)).photon_sources(values, (7, 28))
    key = np.uint64(2**64 - 5)
    whole = source.draw(key, 10**10, 5005)
    with ThreadPoolExecutor(2) as pool:
        parts = list(pool.map(lambda at: source.draw(key, 10**10 + at, 5), range(0, 5005, 5)))
    for column, pieces in zip(whole, zip(*parts, strict=True), strict=True):
        assert column.dtype == np.float32
        np.testing.assert_array_equal(np.concatenate(pieces), column)
    assert np.mean(source.draw(7, 10**10, 5005).theta_arcmin == whole.theta_arcmin) < 0.01
    assert 7 <= whole.wavelength_aa.min() < whole.wavelength_aa.max() <= 28


def test_a_line_gives_photons_only_inside_the_band():
    model = SourceModel((Line("line", Parameter("at"), Parameter("flux")),))
    values = {"at": 18.9671, "flux": 3e-4}
    (inside,) = model.photon_sources(values, (7, 28))
    assert inside.flux == pytest.approx(3e-4)
    assert np.all(inside.draw(1, 0, 100).wavelength_aa == np.float32(18.9671))
    (outside,) = model.photon_sources(values, (7, 18))
    assert outside.flux == 0
    assert outside.draw(1, 0, 0).wavelength_aa.size == 0
    with pytest.raises(ValueError, match="no flux"):
        outside.draw(1, 0, 1)
