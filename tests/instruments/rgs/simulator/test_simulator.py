from dataclasses import replace

import numpy as np
import pytest
from photons import camera, m_lambda, order_of, shine
from scipy import stats

from rgsbayes.instruments.rgs.simulator.events import Events
from rgsbayes.instruments.rgs.simulator.simulator import Simulator
from rgsbayes.instruments.rgs.tables import chips, geometry, quantiles
from rgsbayes.instruments.rgs.tables.builtin import builtin_response
from rgsbayes.instruments.rgs.tables.camera import Camera
from rgsbayes.instruments.rgs.tables.exposure import Axis
from rgsbayes.numerics.nodes import Nodes


def centre(events, order, near_aa):
    """The median m λ of a line, in wavelength."""
    seen = m_lambda(events)[order_of(events) == order] / order
    return np.median(seen[np.abs(seen - near_aa) < 1.5])


@pytest.mark.parametrize("order", [1, 2, 3])
def test_one_arcminute_shifts_a_line_by_0_1387_angstrom_over_the_order(order):
    sides = [centre(shine(camera(), 10, 600_000, theta)[0], order, 10) for theta in (-1, 1)]
    assert (sides[1] - sides[0]) / 2 == pytest.approx(0.1387 / order, rel=0.01)


@pytest.mark.parametrize(("theta", "shift"), [(6, 0.862), (-6, -0.803)])
def test_large_offsets_follow_the_exact_grating_equation(theta, shift):
    assert centre(shine(camera(), 15, theta=theta)[0], 1, 15) - 15 == pytest.approx(
        shift, abs=0.002
    )


def test_all_five_orders_appear_with_their_areas():
    events, cm2 = shine(camera(), 7, 3_000_000)
    response = builtin_response(2)
    for order in geometry.ORDERS:
        found = np.sum(np.abs(m_lambda(events) - 7 * order) < 3) * cm2
        # A few per cent fall beyond the CCDs' sides or far along the dispersion.
        assert 0.92 < found / response.area_at(order, 7) < 1.02


@pytest.mark.parametrize(
    ("theta", "expected"), [(5, 0.81 * 1.059), (-5, 0.81 * 0.941), (10, 0.53 * 1.118)]
)
def test_the_area_falls_off_axis(theta, expected):
    on, off = (len(shine(camera(), 15, 400_000, each)[0]) for each in (0, theta))
    assert off / on == pytest.approx(expected, rel=0.012)


def test_nothing_arrives_from_outside_the_field_or_the_band():
    assert len(shine(camera(), 15, 1000, theta=25)[0]) == 0
    assert len(shine(camera(), 15, 1000, phi=-1e6)[0]) == 0
    assert len(shine(camera(), 2, 1000)[0]) == len(shine(camera(), 60, 1000)[0]) == 0


def test_cameras_share_photons_by_area_and_exposure():
    half = replace(camera(1), exposure=chips.exposure_map(np.full(3600, 0.5)))
    events, cm2 = shine([half, camera(2)], 15, 400_000)
    for number, share in ((1, 0.5), (2, 1.0)):
        alone, cm2_alone = shine(camera(number), 15, 400_000, key=2)
        together = np.sum(events.camera == number) * cm2
        assert together == pytest.approx(share * len(alone) * cm2_alone, rel=0.012)


@pytest.mark.parametrize(("number", "dead_aa"), [(1, (10.7, 13.5)), (2, (20.2, 23.9))])
def test_dead_chips_and_gaps_detect_nothing(number, dead_aa):
    wavelengths = np.random.default_rng(1).uniform(5, 38, 500_000)
    seen = m_lambda(shine(camera(number, gaps=True), wavelengths, len(wavelengths))[0])
    assert not np.any((seen > dead_aa[0]) & (seen < dead_aa[1]))
    lit = np.histogram(seen, np.arange(6, 37, 0.02))[0] > 0
    assert np.sum(np.diff(lit.astype(int)) < 0) >= 8


def test_a_map_in_beta_acts_where_its_columns_are():
    seconds = np.ones(3400)
    seconds[1000:1010] = 0
    axis = Axis(0.0358, 1.208e-5, 3400)
    through = Camera(builtin_response(2), chips.exposure_map(seconds, axis, in_beta=True))
    wavelength = geometry.m_lambda(axis.edges[1005], geometry.ALPHA_0_RAD)
    edges = axis.edges[[998, 1000, 1010, 1012]] + [0, 2e-8, -2e-8, 0]  # β is rounded to float32
    counts = np.histogram(shine(through, wavelength)[0].beta_rad, edges)[0]
    assert counts[1] == 0 and min(counts[0], counts[2]) > 1000


def test_the_boresight_moves_and_rolls_the_source():
    turned = camera(theta_arcmin=1.0, phi_arcmin=-0.5, roll_rad=np.pi / 2)
    events = shine(turned, 15, theta=1.0)[0]
    assert centre(events, 1, 15) - 15 == pytest.approx(0.1395, abs=0.002)
    assert np.median(events.y_rad) == pytest.approx(
        0.5 * np.radians(1 / 60) * 7500 / 6700, rel=0.01
    )


def test_pulse_heights_have_a_peak_and_a_partial_event_tail():
    events = shine(camera(), 12.398, 400_000)[0]
    heights = events.pulse_height_ev
    assert np.median(heights) == pytest.approx(1000, abs=4)
    assert stats.iqr(heights, scale="normal") == pytest.approx(np.sqrt(815 + 1900), rel=0.06)
    assert np.mean(heights < 750) == pytest.approx(0.036 * 700 / 950, rel=0.08)
    assert heights.min() >= 50


def test_each_ccd_node_has_its_own_pulse_heights():
    response = builtin_response(2)
    gains = np.float32(10) * np.arange(18, dtype=np.float32)[:, None, None]
    changed = camera(response=replace(response, pulse_height_ev=response.pulse_height_ev + gains))
    for wavelength in (9.0, 19.0):
        plain, moved = (shine(each, wavelength, 20_000)[0] for each in (camera(), changed))
        nodes = chips.node_of(2, moved.beta_rad)
        raised = moved.pulse_height_ev.mean() - plain.pulse_height_ev.mean()
        assert raised == pytest.approx(10 * nodes.mean(), abs=1)


def test_tables_are_mixed_by_distance_and_shifted_to_the_photon():
    """With a spike at a different offset at each node, the offsets show which node was used."""
    response = builtin_response(2)
    spikes = np.zeros((2, 5, 2, 38, 257), np.float32)
    spikes[:, :, 1] += 0.2
    spikes[:, :, :, 12] += 0.4  # the node at 16 Å
    across = np.zeros((2, 50, 257), np.float32)
    across[1] = 1e-4
    marked = replace(
        response,
        theta_nodes=Nodes(0.0, 2.0, 2),
        phi_nodes=Nodes(0.0, 1.0, 2),
        dispersion_aa=spikes,
        large_angle_fraction=np.repeat(response.large_angle_fraction, 2, axis=1),
        small_angle_cross_rad=across[:, :12],
        large_angle_cross_rad=across[:, 12:],
    )
    events = shine(camera(response=marked), 15.3, theta=0.5, phi=0.4)[0]
    events = events[m_lambda(events) < 20]
    ideal = 15.3 + geometry.m_lambda(geometry.incidence_angle(0.5), geometry.ALPHA_0_RAD)
    offsets = (m_lambda(events) - ideal) / 0.2
    assert np.abs(offsets - np.rint(offsets)).max() < 1e-3
    shares = np.bincount(np.rint(offsets).astype(int)) / len(events)
    assert shares == pytest.approx(np.outer([0.7, 0.3], [0.75, 0.25]).ravel(), abs=0.005)
    moved = events.y_rad - 0.4 * geometry.GRATING_RAD_PER_ARCMIN > 5e-5
    assert moved.mean() == pytest.approx(0.4, abs=0.005)


def test_a_photons_fate_does_not_depend_on_its_batch():
    simulator, key = Simulator([camera(gaps=True)]), np.uint64(7)
    photons = np.random.default_rng(2).uniform([[6], [-1], [-1]], [[30], [1], [1]], (3, 5000))
    photons = photons.astype(np.float32)
    whole = simulator.detect(key, 0, *photons)
    parts = [simulator.detect(key, a, *photons[:, a:b].copy()) for a, b in ((0, 777), (777, 5000))]
    assert Events.join(parts).beta_rad == pytest.approx(whole.beta_rad, rel=1e-6)


def test_quantile_tables_draw_their_distribution():
    values = np.linspace(-40, 40, 80001)
    table = quantiles.from_cumulative(values, stats.t(3).cdf(values))
    uniforms = ((np.arange(100_000) + 0.5) / 100_000).astype(np.float32)
    drawn = np.empty_like(uniforms)
    quantiles.draw(table, np.zeros_like(uniforms), uniforms, drawn)
    assert np.abs(stats.t(3).cdf(drawn) - uniforms).max() < 2e-4
    assert np.abs(quantiles.to_cumulative(table, drawn) - uniforms).max() < 1e-5
