"""Event lists that differ from the usual, and what the events themselves show."""

from types import SimpleNamespace

import numpy as np
import pytest
from astropy.io import fits
from inputs import FLAT, edited, loaded, run_file, spectrum, warnings_of
from sas_files import table, write
from spectra import write_spectrum

from rgsbayes import InputError
from rgsbayes.cli.main import main
from rgsbayes.instruments.rgs.tables.geometry import GRATING_RAD_PER_ARCMIN

MODEL = {"flat": FLAT}
REAL = {"SIMULATE": None, "SIMFORM": None, "OBS_ID": "0123456789", "EXP_ID": "0123456789004"}


@pytest.fixture(scope="module")
def mock(tmp_path_factory):
    folder = tmp_path_factory.mktemp("events")
    path = run_file(folder, MODEL, {}, {"kind": "simulated", "exposure": "20 ks"})
    with pytest.raises(SystemExit):
        main(["simulate", str(path), "--output", str(folder)])
    events, exposure = (next(folder.glob(f"*R1*{kind}*FIT")) for kind in ("EVENLI", "EXPMAP"))
    counts = loaded(folder, MODEL, {}, listed(events))._problem.data["d0"].statistic.observed
    return SimpleNamespace(events=events, exposure=exposure, counts=counts)


def listed(file, **more):
    return {"kind": "events", "file": file, **more}


def observed(analysis):
    return analysis._problem.data["d0"].statistic.observed


def with_column(name, change):
    def edit(file):
        file[1].data[name] = change(file[1].data[name])

    return edit


@pytest.mark.parametrize("unit", ["PI", "CHAN", "pi channel", "eV", ""])
def test_units_of_the_pulse_height(tmp_path, mock, unit):
    def rename(file):
        file[1].columns["PI"].unit = unit

    analysis = loaded(
        tmp_path, MODEL, {}, listed(edited(mock.events, tmp_path / "e.fit", 1, rename))
    )
    np.testing.assert_array_equal(observed(analysis), mock.counts)
    assert not warnings_of(analysis)


def test_a_header_can_be_overridden(tmp_path, mock):
    def spoil(file):
        file[1].columns["PI"].unit = "furlong"

    path = edited(mock.events, tmp_path / "e.fit", None, spoil, INSTRUME=None)
    with pytest.raises(InputError, match="INSTRUME must be RGS1 or RGS2"):
        loaded(tmp_path, MODEL, {}, listed(path))
    header = {"instrume": "RGS1", "TUNIT(PI)": "eV"}
    np.testing.assert_array_equal(
        observed(loaded(tmp_path, MODEL, {}, listed(path, header=header))), mock.counts
    )
    with pytest.raises(InputError, match="sums the CCDs across the dispersion"):
        loaded(tmp_path, MODEL, {}, listed(mock.events, header={"DATAMODE": "HTR"}))


def test_columns_without_the_aspect_correction_serve_with_a_warning(tmp_path, mock):
    def drop(file):
        for name in ("BETA_CORR", "XDSP_CORR"):
            file[1].columns.change_name(name, f"OTHER_{name}")

    analysis = loaded(tmp_path, MODEL, {}, listed(edited(mock.events, tmp_path / "e.fit", 1, drop)))
    assert observed(analysis).sum() == pytest.approx(mock.counts.sum(), abs=3)
    assert "no XDSP_CORR, so XDSP serves" in warnings_of(analysis)


@pytest.mark.parametrize("columns", [-12, 0, 12])
def test_a_dead_ccd_needs_no_tables(tmp_path, mock, columns):
    """The live columns of a real map lie a little to either side of ours."""

    def drop(file):
        for name in ("STDGTI07", "EXPMAP07", "EXPMAP17"):
            del file[name]

    def move(file):
        file[0].data = np.roll(file[0].data, columns, axis=1)

    (tmp_path / "times.txt").write_text("start stop\n0 10000\n")
    exposure = edited(mock.exposure, tmp_path / "map.fit", 0, move)
    data = listed(edited(mock.events, tmp_path / "e.fit", 1, drop), exposure_map=exposure)
    analysis = loaded(tmp_path, MODEL, {"good_times": tmp_path / "times.txt"}, data)
    seconds = analysis._problem.data["d0"].cameras[0].exposure.seconds
    np.testing.assert_allclose(seconds, fits.getdata(exposure) / 2, rtol=1e-4)


@pytest.mark.parametrize("arcmin", [-0.3, 0.15, 1.0])
def test_events_that_peak_elsewhere_are_warned_of(tmp_path, mock, arcmin):
    move = with_column("XDSP_CORR", lambda y: y + arcmin * GRATING_RAD_PER_ARCMIN)
    path = edited(mock.events, tmp_path / "e.fit", 1, move)
    warned = warnings_of(loaded(tmp_path, MODEL, {}, listed(path)))
    assert float(warned.split("'source_offset: ")[1].split("'")[0]) == pytest.approx(
        arcmin, abs=0.02
    )
    assert "peak" not in warnings_of(
        loaded(tmp_path, MODEL, {}, listed(path, source_offset=arcmin))
    )


@pytest.mark.parametrize("listed_arcmin", [0.3, -0.3])
def test_a_source_list_s_region_places_the_source_whatever_the_sign(tmp_path, mock, listed_arcmin):
    y_rad = 0.3 * GRATING_RAD_PER_ARCMIN
    path = edited(mock.events, tmp_path / "e.fit", 1, with_column("XDSP_CORR", lambda y: y + y_rad))
    row = {"INDEX": ("I", [1]), "DELTA_DISP": ("E", [0]), "DELTA_XDSP": ("E", [listed_arcmin])}
    outline = {
        "X": ("4E", [[5, 38, 38, 5]]),
        "Y": ("4E", [y_rad + 2e-4 * np.array([-1, -1, 1, 1])]),
    }
    region = table("RGS1_SRC1_SPATIAL", {"SHAPE": ("16A", ["POLYGON"]), **outline})
    whole = write(tmp_path / "whole.fit", table("SRCLIST", row), region, INSTRUME="RGS1")
    analysis = loaded(tmp_path, MODEL, {}, listed(path, source_list=whole))
    assert analysis._problem.data["d0"].cameras[0].pointing.phi_arcmin == pytest.approx(
        0.3, abs=1e-3
    )
    assert "peak" not in warnings_of(analysis)
    bare = write(tmp_path / "bare.fit", table("SRCLIST", row), INSTRUME="RGS1")
    warned = warnings_of(loaded(tmp_path, MODEL, {}, listed(path, source_list=bare)))
    assert "sign that is not verified" in warned
    assert ("peak" in warned) == (listed_arcmin < 0)


@pytest.mark.parametrize("gain", [0.25, 0.93, 1.08, 3.65])
def test_orders_that_lie_elsewhere_are_warned_of(tmp_path, mock, gain):
    path = edited(
        mock.events, tmp_path / "e.fit", 1, with_column("PI", lambda height: gain * height)
    )
    warned = warnings_of(loaded(tmp_path, MODEL, {}, listed(path)))
    assert float(warned.split("order has ")[1].split()[0]) == pytest.approx(gain, rel=0.015)


def test_events_share_no_photons_with_their_spectrum_or_themselves(tmp_path, mock):
    events = listed(edited(mock.events, tmp_path / "e.fit", None, **REAL))
    keywords = {"OBS_ID": REAL["OBS_ID"], "EXP_ID": REAL["EXP_ID"], "EXPOSURE": 19_900}
    extracted = spectrum(write_spectrum(tmp_path / "s.pha", np.arange(3600) % 5, **keywords))
    for other in (extracted, listed(mock.events)):
        with pytest.raises(InputError, match="the same photons"):
            loaded(tmp_path, MODEL, {}, events, other)
    for name, times in (("early", "0 9000"), ("late", "9000 20000")):
        (tmp_path / name).write_text(f"start stop\n{times}\n")
    for one, two in (
        ({"orders": [1]}, {"orders": [2]}),
        ({"cross_dispersion": [-2, 0]}, {"cross_dispersion": [0, 1, 2]}),
        ({"good_times": tmp_path / "early"}, {"good_times": tmp_path / "late"}),
    ):
        halves = (events | {"selection": each} for each in (one, two))
        assert not warnings_of(loaded(tmp_path, MODEL, {}, *halves))


def test_check_draws_the_selection(tmp_path, mock, cli):
    path = run_file(tmp_path, MODEL, {}, listed(mock.events))
    status, printed = cli("check", path, "--plot")
    assert status == 0, printed
    assert (tmp_path / "run/selection-d0-rgs1.png").read_bytes().startswith(b"\x89PNG")
    image, orders = (
        loaded(tmp_path, MODEL, {}, listed(mock.events))._problem.data["d0"].selection_views()
    )
    assert image.counts.sum(axis=0).argmax() in (64, 65)  # midway across
    # The first order's ridge at 15 Å lies inside its window.
    x, y = orders.outlines[0]
    ridge_kev = 0.02 * (orders.counts[108:112].sum(axis=0).argmax() + 0.5)
    assert y[np.abs(x - 15) < 0.2].min() < ridge_kev < y[np.abs(x - 15) < 0.2].max()
