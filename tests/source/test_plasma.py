import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from rgsbayes.errors import InputError
from rgsbayes.source.atomic.apec import ELEMENTS, TEMPERATURE_RANGE, load_apec
from rgsbayes.source.atomic.tables import APEC_FILE
from rgsbayes.source.components.plasma import Plasma
from rgsbayes.source.gas.abundances import Abundances
from rgsbayes.source.grid import WavelengthGrid
from rgsbayes.source.model import SourceModel
from rgsbayes.source.parameter import Parameter

BLUR_BINS = 0.06 / 2.3548 / 0.01  # a Gaussian of 0.06 Å FWHM


def plasma(**abundances):
    return Plasma(
        "gas",
        Parameter("kT"),
        Parameter("norm"),
        redshift=Parameter("z"),
        abundances=Abundances(**abundances),
    )


def spectrum(grid, component=None, **values):
    values = {"kT": 1.0, "norm": 1.0, "z": 0.0} | values
    return (component or plasma()).spectra(values, grid)[:, 0].astype(float)


@pytest.fixture(scope="module")
def raw():
    with np.load(APEC_FILE) as arrays:
        return dict(arrays)


def whole_lines(raw, row, edges_aa, slots=slice(None)):
    """One row of the file in photons cm³/s per bin, with lines dropped whole into bins."""
    continuum = np.cumsum(raw["binned"][row, slots].sum(axis=0), dtype=float)
    continuum = np.diff(np.interp(edges_aa, raw["edges_A"], np.append(0, continuum)))
    chosen = np.isin(raw["line_slot"], np.arange(15)[slots])
    weights = raw["line_eps"][row].astype(float) * chosen
    return continuum + np.histogram(raw["line_A"], edges_aa, weights=weights)[0]


@pytest.mark.parametrize("kt_kev", [0.5437, 1.0849])
def test_whole_lines_match_xspec(real_data, raw, kt_kev):
    with np.load(real_data / "reference" / "xspec_apec.npz") as reference:
        edges_aa, xspec = reference["edges_A"], reference[f"apec_node_kT{kt_kev}"]
    ours = whole_lines(raw, np.abs(raw["kT_keV"] - kt_kev).argmin(), edges_aa)
    assert ours.sum() == pytest.approx(xspec.sum(), rel=0.005, abs=0)
    ratio = gaussian_filter1d(ours, BLUR_BINS) / gaussian_filter1d(xspec, BLUR_BINS)
    assert np.abs(ratio - 1).max() < 0.02


@pytest.mark.parametrize("kt_kev", [0.5437, 1.0849])
def test_photons_and_spectra_match_xspec(real_data, kt_kev):
    """Photons keep their lines unbroadened, so binning them drops the lines whole."""
    with np.load(real_data / "reference" / "xspec_apec.npz") as reference:
        edges_aa, xspec = reference["edges_A"], 1e14 * reference[f"apec_node_kT{kt_kev}"]
    values = {"kT": kt_kev, "norm": 1.0, "z": 0.0}
    (source,) = SourceModel((plasma(),)).photon_sources(values, tuple(edges_aa[[0, -1]]))
    counts, blocks, block = np.zeros(xspec.size), 40, 1_000_000
    for start in range(0, blocks * block, block):
        drawn = source.draw(1, start, block).wavelength_aa.astype(float)
        counts += np.histogram(drawn, xspec.size, tuple(edges_aa[[0, -1]]))[0]
    ours = counts * source.flux / (blocks * block)
    assert source.flux == pytest.approx(xspec.sum(), rel=0.005)
    ratio = gaussian_filter1d(ours, BLUR_BINS) / gaussian_filter1d(xspec, BLUR_BINS)
    noise = 1 / np.sqrt(gaussian_filter1d(counts, BLUR_BINS) * 2 * np.sqrt(np.pi) * BLUR_BINS)
    assert np.all(np.abs(ratio - 1) < 0.02 + 4 * noise)

    grid = WavelengthGrid(edges_aa[0] + 0.005, 0.01, xspec.size)
    assert spectrum(grid, **values).sum() == pytest.approx(xspec.sum(), rel=0.005)


@pytest.mark.parametrize(("row", "redshift"), [(20, 0.0), (36, 0.0564), (60, 0.3)])
def test_spectra_keep_lines_at_their_exact_wavelengths(raw, grid, row, redshift):
    """Compare with the file's row on a grid ten times finer, both blurred to the same width."""
    fine = WavelengthGrid(grid.start_aa, 0.001, 10 * grid.size)
    exact = 1e14 / (1 + redshift) * whole_lines(raw, row, fine.edges_aa / (1 + redshift))
    exact = 10 * gaussian_filter1d(exact, 10 * BLUR_BINS)[::10]
    ours = spectrum(grid, kT=raw["kT_keV"][row], z=redshift)
    ours = gaussian_filter1d(ours, np.sqrt(BLUR_BINS**2 - 1 / 3))
    inner = slice(250, -350)
    assert ours[inner].sum() == pytest.approx(exact[inner].sum(), rel=1e-4)
    # A line misplaced by 0.001 Å would be out by 2.4% of its peak.
    nearby_peak = np.lib.stride_tricks.sliding_window_view(np.pad(exact, 5), 11).max(axis=1)
    assert np.abs((ours - exact) / nearby_peak)[inner].max() < 0.015


def test_temperatures_are_interpolated_linearly(raw, grid):
    cooler, hotter = raw["kT_keV"][40:42]
    mixed = 0.7 * spectrum(grid, kT=cooler) + 0.3 * spectrum(grid, kT=hotter)
    assert spectrum(grid, kT=0.7 * cooler + 0.3 * hotter) == pytest.approx(mixed, rel=1e-5)


def test_declared_range_and_elements_are_the_tables(raw):
    assert raw["Z"].tolist() == [1, 2, 6, 7, 8, 10, 12, 13, 14, 16, 18, 20, 26, 28, 0]
    assert len(ELEMENTS) == 14
    ends = load_apec().temperatures_kev[[0, -1]]
    assert ends[0] <= TEMPERATURE_RANGE.lower < TEMPERATURE_RANGE.upper <= ends[1]


@pytest.mark.parametrize(("symbol", "slot"), [("He", 1), ("N", 3), ("Fe", 12), ("Ni", 13)])
def test_an_abundance_scales_its_own_element(raw, grid, symbol, slot):
    gas = plasma(elements={symbol: Parameter("a")})
    kt_kev = raw["kT_keV"][36]
    added = spectrum(grid, gas, kT=kt_kev, a=3.0) - spectrum(grid, gas, kT=kt_kev, a=1.0)
    alone = 1e14 * whole_lines(raw, 36, grid.edges_aa, slice(slot, slot + 1))
    assert added.sum() == pytest.approx(2 * alone.sum(), rel=1e-3)


def test_default_serves_all_metals_but_not_helium(raw, grid):
    bare = spectrum(grid, plasma(default=Parameter("a")), kT=raw["kT_keV"][36], a=0.0)
    assert bare == pytest.approx(1e14 * whole_lines(raw, 36, grid.edges_aa, slice(2)), rel=1e-3)


def test_another_solar_table_rescales_abundances(grid):
    """Iron is 3.16e-5 for Asplund et al. (2009), and 4.68e-5 for Anders & Grevesse (1989)."""

    def iron(solar):
        gas = plasma(elements={"Fe": Parameter("a")}, solar=solar)
        return (spectrum(grid, gas, a=1.0) - spectrum(grid, gas, a=0.0)).sum()

    assert iron("aspl") / iron("angr") == pytest.approx(3.16 / 4.68, rel=1e-4)


@pytest.mark.parametrize(
    ("symbol", "message"),
    [("Cr", "only in a sum"), ("H", "relative to hydrogen"), ("Xx", "not an element")],
)
def test_elements_without_a_slot_are_refused(symbol, message):
    with pytest.raises(InputError, match=rf"gas\.abundances\.{symbol}: .*{message}"):
        Abundances({symbol: Parameter(f"gas.abundances.{symbol}")})


def test_unknown_solar_table_is_refused():
    with pytest.raises(InputError, match=r"'sun'.*aspl"):
        Abundances(solar="sun")


@pytest.mark.parametrize(("name", "value"), [("kT", 20), ("kT", np.nan), ("norm", -1), ("z", 9)])
def test_bad_values_are_refused(grid, name, value):
    with pytest.raises(InputError, match=f"^{name} is"):
        spectrum(grid, **{name: value})


def test_a_band_outside_the_table_is_refused():
    with pytest.raises(InputError, match="APEC table covers"):
        spectrum(WavelengthGrid(100.0, 0.01, 100), z=-0.3)
