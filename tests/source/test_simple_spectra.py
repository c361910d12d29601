import numpy as np
import pytest
from scipy import integrate

from rgsbayes.errors import InputError
from rgsbayes.source.absorbers.cold_gas import ColdGas
from rgsbayes.source.atomic.tables import TBABS_FILE
from rgsbayes.source.components.line import Line
from rgsbayes.source.components.power_law import PowerLaw
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Parameter

LINE = Line("line", Parameter("at"), Parameter("flux"))
ABSORBED = SourceModel((LINE,), (ColdGas(Parameter("nH", scale=1e22)),))


@pytest.mark.parametrize("at_aa", [18.96, 18.9625, 18.965, 18.9699])
def test_a_line_keeps_its_flux_and_centroid_and_has_a_fixed_width(grid, at_aa):
    spectrum = LINE.spectra({"at": at_aa, "flux": 3e-4}, grid)[:, 0] / 3e-4
    offsets = (grid.nodes_aa - at_aa) / grid.step_aa
    moments = [spectrum @ offsets**power for power in range(4)]
    assert moments == pytest.approx([1, 0, 1 / 3, 0], abs=1e-6)


@pytest.mark.parametrize(("at_aa", "kept"), [(3.5, 5 / 6), (41.0, 5 / 6), (1.0, 0), (1e30, 0)])
def test_a_line_leaves_the_grid_gradually(grid, at_aa, kept):
    assert LINE.spectra({"at": at_aa, "flux": 1.0}, grid).sum() == pytest.approx(kept)


@pytest.mark.parametrize("index", [-1.0, 1.0, 2.3])
def test_power_law_has_xspecs_norm(grid, index):
    law = PowerLaw("agn", Parameter("index"), Parameter("norm"))
    spectrum = law.spectra({"index": index, "norm": 0.02}, grid)[:, 0]
    for node in (0, 890, grid.size - 1):
        upper_kev, lower_kev = 12.39842 / grid.edges_aa[node : node + 2]
        expected = integrate.quad(lambda kev: 0.02 * kev**-index, lower_kev, upper_kev)[0]
        assert spectrum[node] == pytest.approx(expected, rel=1e-6)


def test_transmission_is_the_mean_around_each_node():
    """Across the oxygen edge, where that differs from the transmission of the mean."""
    grid = WavelengthGrid(22.5003, 0.01, 150)
    with np.load(TBABS_FILE) as table:
        edges_aa, sigma_cm2 = table["edges_A"], table["sigma_wilm"]
    fine_aa = grid.nodes_aa[:, None] + 0.01 * (np.arange(1000) - 499.5) / 1000
    expected = np.exp(-5e21 * sigma_cm2[np.digitize(fine_aa, edges_aa) - 1].astype(float))
    assert ABSORBED.transmission({"nH": 0.5}, grid) == pytest.approx(expected.mean(1), rel=1e-5)


def test_lines_are_absorbed_as_the_nodes_are(grid):
    values = {"at": 15.0, "flux": 1.0, "nH": 0.3}
    (source,) = ABSORBED.photon_sources(values, (7, 28))
    assert 0.1 < source.flux < 0.9
    assert source.flux == pytest.approx(ABSORBED.transmission(values, grid)[1150], rel=1e-3)


def test_no_absorber_passes_everything(grid):
    assert SourceModel((LINE,)).transmission({}, grid) == pytest.approx(1, rel=1e-6)


def test_bounds_are_checked(grid):
    bounds = {"at": (18.0, 19.0), "flux": (0.0, np.inf), "nH": (0.1, 0.1)}
    ABSORBED.check(bounds)
    with pytest.raises(InputError, match="prior of at reaches -inf"):
        ABSORBED.check(bounds | {"at": (-np.inf, np.inf)})
    with pytest.raises(InputError, match="prior of nH reaches -1"):
        ABSORBED.check(bounds | {"nH": (-1.0, 1.0)})
    with pytest.raises(InputError, match="nH is -1"):
        ABSORBED.transmission({"nH": -1.0}, grid)
