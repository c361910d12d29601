import numpy as np
import pytest
from photons import assert_poisson, camera, m_lambda

from rgsbayes.instruments.rgs.fold.background import background_counts
from rgsbayes.instruments.rgs.fold.channel import Channel
from rgsbayes.instruments.rgs.selection.aperture import adjacent_strips, level_edges
from rgsbayes.instruments.rgs.selection.extraction import Extraction, PulseHeightWindow
from rgsbayes.instruments.rgs.simulator.background import simulate_background
from rgsbayes.instruments.rgs.tables import chips, geometry
from rgsbayes.numerics.bins import Bins, regular_bins


@pytest.fixture(scope="module")
def events():
    return simulate_background(camera(1, gaps=True), 1e6, np.random.default_rng(1))


def channel(order, edges_arcmin, bins, gaps):
    strips = adjacent_strips(level_edges(0.0, edges_arcmin))
    return Channel(camera(1, gaps), Extraction(order, strips, PulseHeightWindow()), bins)


@pytest.mark.parametrize("order", [1, 2])
def test_the_expected_background_is_that_of_the_monte_carlo(events, order):
    bins = regular_bins((6, 38 / order), 0.25, ())
    through = channel(order, [-2.6, -2, -0.5, 0.5, 2.6], bins, gaps=True)
    for observed, expected in zip(
        through.histogram(events), background_counts(through), strict=True
    ):
        assert_poisson(observed, 1e6 * expected)


def test_rates_are_near_those_of_a_real_quiet_observation():
    """RGS1 in 2001, in a region about 1.6′ wide, in counts per ks and Å."""
    bands = Bins(np.array([5, 7, 14, 20, 28, 34.0]), np.array([7, 10.5, 20, 28, 33, 38.0]))
    rates = 1e3 * background_counts(channel(1, [-0.8, 0.8], bands, gaps=False))[0] / bands.widths_aa
    assert np.abs(np.log(rates / [1.9, 0.75, 1.4, 2.0, 4.5, 2.1])).max() < np.log(1.6)


@pytest.mark.parametrize("line_ev", [677, 1487])
def test_calibration_sources_shine_beside_the_spectrum_on_their_ccds(events, line_ev):
    in_line = events[np.abs(events.pulse_height_ev - line_ev) < 40]
    beside = np.abs(in_line.y_rad) > 2.1 * geometry.GRATING_RAD_PER_ARCMIN
    by_ccd = np.bincount(chips.ccd_number(chips.node_of(1, in_line.beta_rad[beside])), minlength=10)
    assert by_ccd[[2, 3, 8]].min() > 3 * by_ccd[[1, 4, 5, 6]].max()
    assert not np.any((m_lambda(events) > 10.7) & (m_lambda(events) < 13.5))
