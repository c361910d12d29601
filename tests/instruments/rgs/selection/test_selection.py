import numpy as np
import pytest

from rgsbayes.instruments.rgs.selection import aperture
from rgsbayes.instruments.rgs.selection.extraction import Extraction, PulseHeightWindow
from rgsbayes.instruments.rgs.tables.geometry import GRATING_RAD_PER_ARCMIN as PER_ARCMIN
from rgsbayes.numerics.bins import Bins, group_channels, regular_bins

STRIPS = aperture.adjacent_strips(aperture.level_edges(1e-4, [-1, 0, 2]))


def window_ev(order, m_lambda_aa, window):
    heights = np.arange(50.0, 4000)
    extraction = Extraction(order, STRIPS, window)
    inside = heights[extraction.in_window(np.full_like(heights, m_lambda_aa), heights) > 0]
    assert np.all(np.diff(inside) == 1)
    return inside[0], inside[-1]


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_window_is_that_of_the_paper(order):
    energy = 12398.42 * order / 20
    half = np.sqrt(1000 + 5 * energy)
    found = window_ev(order, 20, PulseHeightWindow(1000, 5))
    assert found == pytest.approx((energy - half, energy + half), abs=1)


def test_two_angles_give_the_union_of_their_windows():
    lowest, highest = 12398.42 / (8 + 0.803), 12398.42 / (8 - 0.862)
    found = window_ev(1, 8, PulseHeightWindow(200**2, 0, (-6, 6)))
    assert found == pytest.approx((lowest - 200, highest + 200), abs=1.5)


def test_an_event_belongs_to_one_order_however_wide_the_window():
    wide = PulseHeightWindow(1e6, 0)
    assert window_ev(1, 30, wide)[1] + 1 == window_ev(2, 30, wide)[0]


def test_strips_are_measured_from_the_source():
    y_rad = 1e-4 + PER_ARCMIN * np.array([-1.1, -0.9, -0.01, 0.01, 1.9, 2.1])
    extraction = Extraction(1, STRIPS, PulseHeightWindow())
    strip, weight = extraction.assign(np.full(6, 12.4), y_rad, np.full(6, 1000))
    assert list(weight) == [0, 1, 1, 1, 1, 0]
    assert list(strip[1:5]) == [0, 0, 1, 1]


def test_subtraction_removes_an_even_background():
    source = aperture.outlined_band(
        np.array([5, 35]), np.array([-3e-4, -1e-4]), np.array([2e-4, 1e-4])
    )
    gap = tuple(aperture.level_edges(0.0, [-1.3, 1.3]))
    extraction = Extraction(1, aperture.background_subtracted(source, gap), PulseHeightWindow())
    y_rad = np.linspace(-7.7e-4, 7.7e-4, 100_001)
    for place in (7.2, 30):
        weight = extraction.strip_of(np.full_like(y_rad, place), y_rad)[1]
        assert abs(weight.sum()) < 1e-3 * np.sum(weight > 0)


def test_a_bin_counts_when_it_lies_wholly_in_range():
    bins = regular_bins((7, 8.05), 0.1, [(7.25, 7.4)])
    assert bins.lower_aa == pytest.approx([7, 7.1, 7.4, 7.5, 7.6, 7.7, 7.8, 7.9])
    assert list(bins.find(np.array([6.9, 7.05, 7.3, 7.95, 8.01]))) == [-1, 0, -1, 7, -1]


def test_channels_are_grouped_without_their_bad_ones():
    edges = (10 + 0.1 * np.arange(11)).astype(np.float32).astype(float)
    good = np.array([1, 1, 0, 1, 0, 0, 0, 1, 1, 1], bool)
    bins, summing = group_channels(Bins(edges[:-1], edges[1:]), good, (10.1, 11), 0.3, ())
    assert bins.lower_aa == pytest.approx([10.1, 10.7])
    assert bins.upper_aa == pytest.approx([10.4, 11.0])
    assert list(summing @ np.arange(10)) == [1 + 3, 7 + 8 + 9]
