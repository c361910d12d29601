from dataclasses import astuple

import numpy as np
import pytest
from astropy.io import fits
from astropy.wcs import WCS
from sas_files import beta_at, intervals, write

from rgsbayes.errors import InputError
from rgsbayes.instruments.rgs.files.event_list import read_event_list
from rgsbayes.instruments.rgs.files.event_writer import write_event_list
from rgsbayes.instruments.rgs.simulator.events import Events
from rgsbayes.instruments.rgs.tables import chips
from rgsbayes.instruments.rgs.tables.exposure import Axis, ExposureMap

ALPHA, SOURCE_Y = 0.0276 + 1e-9 / 3, -1e-5 / 3


def simulated(count=2000):
    random = np.random.default_rng(1)
    columns = (
        beta_at(np.sort(random.uniform(6, 36, count))),
        random.uniform(-7e-4, 7e-4, count),
        random.integers(200, 2500, count),
    )
    return Events(np.full(count, 2, np.uint8), *np.float32(columns))


def built_in():
    return chips.exposure_map(1000 * chips.live_columns(2, ALPHA))


def odd_grid(dispersion, in_beta):
    seconds = np.random.default_rng(2).uniform(0, 1000, (7, dispersion.size)).astype(np.float32)
    return ExposureMap(seconds, dispersion, Axis(-8e-4 / 3, 2e-4 / 3, 7), in_beta)


@pytest.mark.parametrize(
    ("exposure", "count"),
    [
        (built_in(), 2000),
        (odd_grid(Axis(3.9999982999999997, 1 / 3, 108), False), 2000),
        (odd_grid(Axis(0.11 / 3, 1e-3 / 7, 280), True), 0),
    ],
)
def test_reads_back_bit_for_bit(tmp_path, exposure, count):
    events = simulated(count)
    paths = write_event_list(tmp_path, "mock", 2, events, exposure, ALPHA, SOURCE_Y, 1)
    for found in (read_event_list(paths[0]), read_event_list(*paths)):
        for mine, theirs in zip(astuple(found.events), astuple(events), strict=True):
            np.testing.assert_array_equal(mine, theirs, strict=True)
        np.testing.assert_array_equal(found.exposure.seconds, exposure.seconds, strict=True)
        assert astuple(found.exposure)[1:] == astuple(exposure)[1:]
        assert (found.camera, found.alpha_rad, found.source_y_rad) == (2, ALPHA, SOURCE_Y)
        assert found.notes == (f"{paths[0].name}: these events are simulated",)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    return write_event_list(folder, "../Sérsic 159", 2, simulated(), built_in(), ALPHA, 0.0, 1)


def test_layout_as_astropy_sees_it(written):
    folder = written[0].parent
    assert folder.name.startswith("simulated")
    assert (*folder.glob("*R2*EVENLI*.FIT"), *folder.glob("*R2*EXPMAP*.FIT")) == written
    with fits.open(written[0]) as hdus:
        hdus.verify("exception")
        events = hdus["EVENTS"].data
        assert hdus[0].header["SIMULATE"] is True
        np.testing.assert_allclose(beta_at(events["M_LAMBDA"]), events["BETA_CORR"], atol=1e-8)
        assert np.abs(3.995 + 0.01 * events["MLAMBDA_CHANNEL"] - events["M_LAMBDA"]).max() < 0.00501
        assert events["CCDNR"][[0, -1]].tolist() == [9, 1]
        assert (events["PI"].dtype.str, hdus["STDGTI09"].data["STOP"][0]) == (">i2", 1000)
        node = hdus["EXPMAP05"]
        start_aa, _ = WCS(node.header).pixel_to_world_values(0, 0)
        assert start_aa == pytest.approx(16.5, abs=0.2)
        assert node.data.shape[1] < 200


def test_good_times_thin_simulated_events_evenly(written, tmp_path):
    found = read_event_list(written[0], None, write(tmp_path / "g", intervals("GTI", (0, 250))))
    assert found.exposure.seconds.max() == 250
    assert len(found.events) == pytest.approx(500, abs=4 * 19.4)
    assert np.mean(found.events.beta_rad > beta_at(21)) == pytest.approx(0.5, abs=0.09)


def test_nothing_is_overwritten(written):
    with pytest.raises(InputError, match="exists already"):
        write_event_list(
            written[0].parent, "../Sérsic 159", 2, simulated(), built_in(), ALPHA, 0, 1
        )
