import numpy as np
import pytest
from photons import MATRIX, camera, m_lambda, order_of, shine, standard_extraction
from scipy import ndimage

from rgsbayes.constants import HC_EV_AA
from rgsbayes.instruments.rgs.files.matrix import read_matrix
from rgsbayes.instruments.rgs.tables import geometry
from rgsbayes.instruments.rgs.tables.builtin import builtin_response


def extracted(wavelength_aa, count, subtracted=False, number=2, order=1, gaps=False):
    """The wavelengths of selected events, and the area that each stands for."""
    events, cm2 = shine(camera(number, gaps), wavelength_aa, count)
    extraction = standard_extraction(builtin_response(number), order, subtracted)
    _, weight = extraction.assign(m_lambda(events), events.y_rad, events.pulse_height_ev)
    return m_lambda(events) / order, weight * cm2


def full_width(centres, heights):
    fine = np.linspace(centres[0], centres[-1], 20001)
    curve = np.interp(fine, centres, heights)
    return np.ptp(fine[curve >= curve.max() / 2])


@pytest.fixture(scope="module")
def matrix(real_data):
    return read_matrix(real_data / MATRIX)


def test_the_area_is_that_of_the_real_matrix_away_from_gaps(matrix):
    centres = (matrix.row_edges_aa[1:] + matrix.row_edges_aa[:-1]) / 2
    dead = matrix.area_cm2.sum(axis=0) < 0.5 * ndimage.maximum_filter1d(
        matrix.area_cm2.sum(axis=0), 999
    )
    near_a_gap = ndimage.maximum_filter1d(dead, 41)
    wavelengths = [
        each for each in np.arange(8, 25.01, 0.25) if not near_a_gap[int((each - 4) * 100)]
    ]
    assert len(wavelengths) > 25
    for wavelength in wavelengths:
        real = np.interp(wavelength, centres, matrix.area_cm2.sum(axis=1))
        area = extracted(wavelength, 50_000, subtracted=True, gaps=True)[1].sum()
        assert area == pytest.approx(real, rel=0.1), wavelength


@pytest.mark.parametrize("wavelength", [8.1, 10.8, 12.2, 15.3, 17.4, 19.4, 25.4, 29.5, 34.0])
def test_the_line_width_is_that_of_the_real_matrix(matrix, wavelength):
    row = np.searchsorted(matrix.row_edges_aa, wavelength) - 1
    centres = (matrix.edges_aa[1:] + matrix.edges_aa[:-1]) / 2
    near = np.abs(centres - wavelength) < 0.2
    seen, cm2 = extracted(matrix.row_edges_aa[row : row + 2].mean(), 1_000_000)
    simulated = np.histogram(seen, matrix.edges_aa, weights=cm2)[0]
    real = full_width(centres[near], matrix.area_cm2[row, near])
    assert full_width(centres[near], simulated[near]) == pytest.approx(real, rel=0.15)


@pytest.mark.parametrize(
    ("number", "order", "wavelength"), [(1, 1, 9.3), (1, 1, 14), (1, 2, 9.1), (2, 2, 13.5)]
)
def test_the_other_areas_are_near_the_pimms_curves(real_data, number, order, wavelength):
    energy_kev, area = np.loadtxt(real_data / f"reference/xmm_rgs{number}_o{order}.area").T
    real = np.interp(HC_EV_AA / 1000 / wavelength, energy_kev, area)
    found = extracted(wavelength, 100_000, number=number, order=order, gaps=True)[1].sum()
    assert found == pytest.approx(real, rel=0.12)


@pytest.mark.parametrize("wavelength", [8, 15, 30])
def test_the_standard_selections_hold_95_per_cent_each(wavelength):
    events = shine(camera(), wavelength)[0]
    events = events[np.abs(m_lambda(events) - wavelength) < 3]
    extraction = standard_extraction(builtin_response(2))
    assert extraction.strip_of(m_lambda(events), events.y_rad)[1].mean() == pytest.approx(
        0.95, abs=0.004
    )
    core = events[np.abs(m_lambda(events) - wavelength) < 0.05]
    assert extraction.in_window(m_lambda(core), core.pulse_height_ev).mean() == pytest.approx(
        0.95, abs=0.01
    )


def test_90_per_cent_of_a_point_source_lie_within_about_0_8_arcmin():
    events = shine(camera(), 15)[0]
    offsets = np.abs(events.y_rad[order_of(events) == 1]) / geometry.GRATING_RAD_PER_ARCMIN
    assert 2 * np.quantile(offsets, 0.9) == pytest.approx(0.8, rel=0.1)


def test_users_can_widen_the_profiles():
    plain = shine(camera(), 15)[0]
    wide = shine(camera(response=builtin_response(2).widened(1.5, 2)), 15)[0]
    for column, factor in (("y_rad", 1.5), ("pulse_height_ev", 2)):
        before, after = (
            np.ptp(np.quantile(getattr(each, column), [0.3, 0.7])) for each in (plain, wide)
        )
        assert after / before == pytest.approx(factor, rel=0.04)
