"""A simulated point source against a direct fold through a matrix."""

from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from photons import MATRIX, load, m_lambda, shine, standard_extraction
from scipy import stats

from rgsbayes.instruments.rgs.files.matrix import ResponseMatrix, read_matrix
from rgsbayes.instruments.rgs.fold.adjust import adjust
from rgsbayes.instruments.rgs.tables import chips
from rgsbayes.instruments.rgs.tables.builtin import builtin_response
from rgsbayes.instruments.rgs.tables.camera import Camera, Pointing


def lines_on_a_continuum(wavelength_aa):
    lines = np.zeros(len(wavelength_aa))
    lines[
        np.searchsorted(wavelength_aa, [8.42, 12.13, 13.45, 15.01, 17.07, 18.97, 24.78, 33.7])
    ] = 150
    return ((wavelength_aa / 15) ** -1 + lines) * (np.abs(wavelength_aa - 22) < 17)


def compare(matrix, count):
    """Simulated and directly folded counts in 0.05 Å bins of live channels."""
    response = builtin_response(2)
    extraction = standard_extraction(response, matrix.order, matrix.background_corrected)
    response, live = adjust(response, Pointing(), extraction, matrix)
    camera = Camera(response, chips.exposure_map(live))
    flux = lines_on_a_continuum((matrix.row_edges_aa[1:] + matrix.row_edges_aa[:-1]) / 2)
    cumulative = np.append(0, np.cumsum(flux)) / flux.sum()
    simulated = np.zeros(3600)
    for key in range(count // 2_000_000):
        uniforms = (np.arange(2_000_000) + np.random.default_rng(key).random()) / 2e6
        wavelengths = np.interp(uniforms, cumulative, matrix.row_edges_aa)
        events, cm2 = shine(camera, wavelengths, len(wavelengths), key=key)
        seen = m_lambda(events)
        weight = extraction.assign(seen, events.y_rad, events.pulse_height_ev)[1]
        simulated += np.histogram(seen, 3600, (4, 40), weights=weight)[0] * cm2 * live.max()
    direct = np.diff(cumulative) @ matrix.area_cm2 * (count // 2_000_000)
    alive = (live > 0.5).reshape(-1, 5).all(axis=1) & (matrix.edges_aa[:-1:5] * matrix.order > 6)
    return (each.reshape(-1, 5).sum(axis=1)[alive] for each in (simulated, direct))


def test_the_simulator_reproduces_the_real_matrix(real_data):
    simulated, direct = compare(read_matrix(real_data / MATRIX), 30_000_000)
    assert simulated.sum() == pytest.approx(direct.sum(), rel=0.01)
    assert np.sqrt(np.mean((simulated / direct - 1) ** 2)) < 0.03


@pytest.mark.parametrize("order", [1, 2])
def test_the_simulator_reproduces_an_invented_matrix(order):
    rows, edges = np.linspace(4.5, 41, 3001), chips.M_LAMBDA_AXIS.edges / order
    true = (rows[1:] + rows[:-1])[:, None] / 2
    scale = (0.03 + 0.0005 * true) / order
    matrix = np.diff(stats.logistic.cdf(edges, true + 0.01, scale)) * (30 + 10 * np.sin(true))
    matrix[:, 1500:1520] = 0
    invented = ResponseMatrix(Path("invented"), 2, order, rows, edges, matrix.astype("f4"), False)
    simulated, direct = compare(invented, 30_000_000)
    lit = direct > 0.1 * np.median(direct)
    assert simulated.sum() == pytest.approx(direct.sum(), rel=0.01)
    assert np.sqrt(np.mean((simulated / direct - 1)[lit] ** 2)) < 0.03


def test_a_spectrums_prediction_is_the_direct_fold(real_data, tmp_path):
    spectrum, matrix = (
        real_data / MATRIX.replace("RSPMAT", "SRSPEC"),
        read_matrix(real_data / MATRIX),
    )
    row = np.searchsorted(matrix.row_edges_aa, 15.3)
    line = {"kind": "line", "wavelength": matrix.row_edges_aa[row : row + 2].mean(), "flux": 1e-3}
    table = load(
        tmp_path,
        model={
            "components": {"line": line, "rest": {"kind": "power_law", "index": 2, "norm": 0.01}}
        },
        data={"star": {"kind": "spectrum", "file": spectrum, "response": real_data / MATRIX}},
        selection={"wavelength": [6, 37]},
    ).predict()
    flux = 0.01 * np.diff(matrix.row_edges_aa) / 12.39842
    flux[row] += 1e-3
    data, header = fits.getdata(spectrum, "SPECTRUM", header=True)
    direct = flux @ matrix.area_cm2 * data["AREASCAL"] * header["EXPOSURE"]
    direct = direct[np.rint((table["wavelength_lo"] - 4) * 100).astype(int)]
    assert table["source"].sum() == pytest.approx(direct.sum(), rel=0.003)
    assert np.sqrt(np.mean((table["source"] / direct - 1) ** 2)) < 0.01
    assert np.abs(table["source"] - direct).max() < 0.02 * direct.max()
