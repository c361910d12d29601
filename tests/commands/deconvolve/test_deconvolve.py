"""What photon-by-photon iteration recovers from simulated and real data."""

import numpy as np
import pytest
from astropy.io import fits
from scipy.optimize import curve_fit, minimize_scalar
from scipy.special import ndtr, ndtri
from simulated_sky import Blob, observe

from rgsbayes.commands.deconvolve.reconstruct import Settings, deconvolve
from rgsbayes.config.run import load_run
from rgsbayes.forward.emission import Emission
from rgsbayes.instruments.rgs.files.matrix import read_matrix
from rgsbayes.likelihood.problem import Problem

#: Half of a Gaussian lies within this many σ.
HALF = ndtri(0.75)


def problem_of(folder, data, selection):
    model = "{components: {unused: {kind: power_law, index: 2, norm: 1e-3}}}"
    (folder / "run.yaml").write_text(f"model: {model}\ndata: {data}\nselection: {selection}\n")
    return Problem(load_run(folder / "run.yaml", {}), 1)


@pytest.mark.slow
def test_two_lines_of_different_extent(tmp_path):
    lines = [Blob(15.0, 2e-4, 0.15), Blob(16.2, 3e-4, 0.7)]
    problem = observe(tmp_path, lines, "{wavelength: [14.6, 16.7]}")
    bands_aa = [(14.8, 15.2), (15.9, 16.5)]
    found = deconvolve(problem, Settings(photons=15_000, replicates=4, bands_aa=bands_aa))
    assert found.settled
    compact, wide = bands = found.bands()
    assert list(bands["flux"]) == pytest.approx([line.flux for line in lines], rel=0.1)
    assert wide["half_width"] == pytest.approx(HALF * 0.7, rel=0.15)
    assert compact["half_width"] == pytest.approx(HALF * 0.15, abs=0.05)
    assert wide["half_width"] - compact["half_width"] > 5 * np.hypot(*bands["half_width_error"])
    # Its extent alone gives the wide line a σ of 0.1 Å in the data.
    assert np.ptp(np.percentile(found.best.within(bands_aa[1])[0], [25, 75])) < 0.6 * 2 * HALF * 0.1


@pytest.mark.slow
@pytest.mark.parametrize("level", [1.0, 3.0])
def test_a_featureless_source_shows_no_line(tmp_path, level):
    density, selection = 2e-4, "{wavelength: [15, 18], orders: [1]}"
    problem = observe(tmp_path, [Blob((14, 19), 5 * density, 0.3)], selection, level=level)
    found = deconvolve(problem, Settings(photons=25_000, replicates=6))
    edges = np.linspace(15, 18, 31)
    flux, error = found.measure(lambda each: np.histogram(each[0], edges)[0] * each.flux / 0.1)
    assert flux.mean() == pytest.approx(density, rel=0.1)
    assert np.max(flux - flux.mean()) < 3.5 * np.sqrt(np.mean(error**2))
    # Nor is there anything as narrow as a real line that has an equivalent width of 15 mÅ.
    narrow = np.histogram(found.best.wavelength_aa, np.linspace(15, 18, 101))[0]
    assert (narrow.max() / narrow.mean() - 1) * 0.03 < 0.015


@pytest.mark.slow
@pytest.mark.parametrize(
    ("orders", "calibration"),
    [("[1, 2]", "{}"), ("[1]", "{boresight: {RGS2: {roll: 1.57}}}")],
    ids=["second order", "second roll angle"],
)
def test_position_is_told_from_wavelength(tmp_path, orders, calibration):
    """To one first order, this line looks like one at the centre at 15.11 Å."""
    selection = f"{{wavelength: [14.7, 15.4], orders: {orders}}}"
    data = f"{{exposure: 100 ks, calibration: {calibration}}}"
    problem = observe(tmp_path, [Blob(15.0, 6e-4, 0.1, theta_arcmin=0.8)], selection, data)
    found = deconvolve(problem, Settings(photons=8000, replicates=0))
    line = found.best.within((14.8, 15.2))
    assert np.median(line.wavelength_aa) == pytest.approx(15.0, abs=0.03)
    assert np.median(line.theta_arcmin) == pytest.approx(0.8, abs=0.2)
    assert line.total_flux == pytest.approx(6e-4, rel=0.1)


def triplet(edges, counts):
    """The centres and σ of Gaussians for Ne IX's three lines, on a level continuum."""

    def model(_, level, *lines):
        shares = (
            area * np.diff(ndtr((edges - at) / sigma))
            for area, at, sigma in np.reshape(lines, (3, 3))
        )
        return level + sum(shares)

    guess = [each for at in (13.447, 13.553, 13.699) for each in (counts.sum() / 4, at, 0.025)]
    best, _ = curve_fit(model, None, counts, [np.median(counts) / 4, *guess])
    return best[2::3], np.abs(best[3::3])


@pytest.mark.slow
def test_the_neon_lines_of_tw_hya_are_sharpened(tmp_path, real_data):
    stem = real_data / "rgs" / "P0112880201R2S005"
    files = f"file: '{stem}SRSPEC1003.FTZ', response: '{stem}RSPMAT1003.FTZ'"
    problem = problem_of(
        tmp_path, f"{{rgs2: {{kind: spectrum, {files}}}}}", "{wavelength: [13, 14]}"
    )
    found = deconvolve(problem, Settings(replicates=0))

    rows, counts = problem.data["rgs2"].rows, problem.data["rgs2"].statistic.observed
    near = (rows["wavelength_lo"] > 13.3) & (rows["wavelength_hi"] < 13.8)
    edges = np.append(rows["wavelength_lo"][near], rows["wavelength_hi"][near][-1])
    _, in_data = triplet(edges, counts[near])
    centres, widths = triplet(edges, np.histogram(found.best.wavelength_aa, edges)[0])
    assert found.settled
    assert centres[:2] == pytest.approx([13.447, 13.553], abs=0.015)
    assert np.all(widths[:2] <= 0.7 * in_data[:2])

    # Folded through the matrix itself, the photons give back the counts.
    with fits.open(f"{stem}SRSPEC1003.FTZ") as file:
        exposure_s = file["SPECTRUM"].header["EXPOSURE"]
    matrix = read_matrix(f"{stem}RSPMAT1003.FTZ")
    flux = np.histogram(found.best.wavelength_aa, matrix.row_edges_aa)[0] * found.best.flux
    channels = (matrix.edges_aa[:-1] > edges[0] - 0.005) & (matrix.edges_aa[1:] < edges[-1] + 0.005)
    folded = exposure_s * flux @ matrix.area_cm2[:, channels]
    assert folded.sum() == pytest.approx(counts[near].sum(), rel=0.03)


@pytest.mark.slow
def test_a_total_spectrum_with_its_background(tmp_path, real_data):
    """Mrk 421's continuum agrees with a fold of a power law through the same calibration."""
    stem = real_data / "rgs" / "P0871591801R1S004"
    files = f"file: '{stem}SRSPEC1003.FIT.gz', background: '{stem}BGSPEC1003.FIT.gz'"
    problem = problem_of(
        tmp_path, f"{{rgs1: {{kind: spectrum, {files}}}}}", "{wavelength: [25, 27]}"
    )
    found = deconvolve(problem, Settings(photons=10_000, replicates=0))

    likelihood, data = problem.likelihood(photons=1 << 18), problem.data["rgs1"]
    counts = likelihood.models["rgs1"].source(
        Emission(problem.run.source, problem.run.parameters.values())
    )
    best = minimize_scalar(
        lambda scale: -data.statistic.log_likelihood(scale * counts), bounds=(1, 1000)
    )
    per_aa = best.x * 1e-3 / 12.398  # a power law of index 2 is flat in wavelength
    assert found.best.within((25, 27)).total_flux == pytest.approx(2 * per_aa, rel=0.03)
