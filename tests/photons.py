"""Cameras, photons and run files for the tests of the instrument and of the fold."""

from pathlib import Path

import numpy as np
from run_files import write_content
from scipy import stats

import rgsbayes
from rgsbayes.constants import HC_EV_AA
from rgsbayes.instruments.rgs.selection import aperture
from rgsbayes.instruments.rgs.selection.extraction import Extraction, PulseHeightWindow
from rgsbayes.instruments.rgs.simulator.simulator import Simulator
from rgsbayes.instruments.rgs.tables import chips
from rgsbayes.instruments.rgs.tables.builtin import builtin_response
from rgsbayes.instruments.rgs.tables.camera import Camera, Pointing

DEMO = Path(__file__).parent.parent / "runs" / "demo.yaml"
MATRIX = "rgs/P0112880201R2S005RSPMAT1003.FTZ"


def camera(number=2, gaps=False, response=None, **pointing):
    """A camera with an exposure of one second."""
    where = Pointing(**pointing)
    live = chips.exposure_map(chips.live_columns(number, where.alpha_rad))
    return Camera(
        response or builtin_response(number), live if gaps else chips.gapless_map(), where
    )


def shine(cameras, wavelength_aa, count=200_000, theta=0.0, phi=0.0, key=1):
    """The events of these photons, and the area in cm² that each event stands for."""
    simulator = Simulator(cameras if isinstance(cameras, list) else [cameras])
    columns = (
        np.broadcast_to(np.float32(each), count).copy() for each in (wavelength_aa, theta, phi)
    )
    return simulator.detect(np.uint64(key), 0, *columns), simulator.area_cm2 / count


def m_lambda(events):
    """By the grating equation, for a source on axis."""
    return 15489.455 * (np.cos(0.027510) - np.cos(events.beta_rad.astype(float)))


def order_of(events):
    return np.rint(m_lambda(events) * events.pulse_height_ev / HC_EV_AA)


def standard_extraction(response, order=1, subtracted=False):
    """95% across the dispersion and 95% in pulse height, as SAS's default."""
    strip, gap = (aperture.enclosing_band(0.0, response, order, share) for share in (95, 98))
    region = (
        aperture.background_subtracted(strip, gap)
        if subtracted
        else aperture.adjacent_strips(strip)
    )
    return Extraction(order, region, PulseHeightWindow())


def load(folder, **content):
    """An analysis of a run file with this content."""
    return rgsbayes.load(write_content(folder, content))


def assert_poisson(observed, expected, least=20):
    """Counts scatter about their expectation as Poisson counts do, in sum and bin by bin."""
    observed, expected = np.asarray(observed, float), np.asarray(expected, float)
    assert abs(observed.sum() - expected.sum()) < 4 * np.sqrt(expected.sum())
    full = expected >= least
    chi2 = np.sum((observed - expected)[full] ** 2 / expected[full])
    assert stats.chi2.sf(chi2, full.sum()) > 1e-4, f"χ² = {chi2:.0f} on {full.sum()} bins"


def assert_prediction_holds(table):
    """`assert_poisson` for a whole prediction, and for each of its cameras, orders and strips."""
    groups = table.group_by(["dataset", "camera", "order", "cross_dispersion_lo"]).groups
    for part in (table, *groups):
        assert_poisson(part["observed"], part["source"] + part["background"])
