import numpy as np
import pytest
from astropy.io import fits

from rgsbayes.errors import InputError
from rgsbayes.instruments.rgs.settings.data import EventsData


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    """A working folder with an empty file, a background spectrum and a template."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "x.fits").touch()
    for name, counts in (("background.fits", 2.0), ("template.fits", 0.25)):
        table = fits.BinTableHDU.from_columns(
            [
                fits.Column("CHANNEL", "J", array=np.arange(1, 3601)),
                fits.Column("COUNTS", "E", array=np.full(3600, counts)),
            ],
            name="SPECTRUM",
        )
        table.header.update(INSTRUME="RGS1", RFLORDER=1, EXPOSURE=1e4, HDUCLAS2="BKG")
        table.writeto(tmp_path / name)


def test_events(load, tmp_path):
    run = load(
        "data.0112230101={kind: Events, file: x.fits, response: x.fits, exposure_map: NONE}",
        "data.0112230101.velocity_offset=-3e4 m/s",
        "data.0112230101.calibration.boresight.rgs2={dispersion: 6 arcsec, roll: 90 deg}",
        "0112230101.background_scale.value=2",
    )
    data = run.data["0112230101"]
    assert isinstance(data, EventsData)
    assert (data.response, data.exposure_map) == ((tmp_path / "x.fits",), None)
    assert data.velocity_offset_km_s == -30
    assert data.calibration.boresight == {2: pytest.approx((0.1, 0, np.pi / 2))}
    assert data.background_parameters == {None: "0112230101.background_scale"}
    assert run.parameters.free[-1].name == "0112230101.background_scale"
    assert run.parameters.values()["0112230101.background_scale"] == 2
    assert run.input_files == (tmp_path / "x.fits",)


def test_only_a_template_background_has_a_level(load):
    spectrum = "data.s={kind: spectrum, file: x.fits, background: background.fits, xpsfincl: 90%}"
    data = load(spectrum).data["s"]
    assert (data.background_parameters, data.xpsfincl, data.xpsfexcl) == ({}, 90, 98)
    with pytest.raises(InputError, match="only a template background"):
        load(spectrum, "s.background_scale=1")
    run = load(spectrum, "data.s.background=template.fits")
    assert run.data["s"].background_parameters == {None: "s.background_scale"}
    assert run.parameters.free[-1].name == "s.background_scale"


def test_a_data_sets_selection_lies_over_the_runs_key_by_key(load, tmp_path, reload):
    run = load(
        "selection={wavelength: [7, 28], orders: 1, exclude: [10, 11], good_times: x.fits}",
        "selection.pulse_height={a: 100, b: 2}",
        "data.own={kind: simulated, exposure: 1}",
        "data.own.selection={orders: [2, 1], good_times: none, pulse_height: {angles: [0, 0]}}",
    )
    shared, own = run.data["mock"].selection, run.data["own"].selection
    assert (shared.orders, own.orders) == ((1,), (1, 2))
    assert (shared.good_times, own.good_times) == (tmp_path / "x.fits", None)
    assert (own.wavelength_aa, own.exclude_aa, own.bin_width_aa) == ((7, 28), ((10, 11),), None)
    window = own.pulse_height
    assert (window.a_ev2, window.b_ev, window.angles_arcmin) == (100, 2, (0, 0))
    assert reload(run).data == run.data


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("data={}", "data: must not be empty"),
        ("data=[a]", "data: expected names"),
        ("data={a.b: {kind: simulated, exposure: 1}}", "a name has .* no '.'"),
        ("data.d={file: x.fits}", "needs the key 'kind', one of: events, spectrum"),
        ("data.d={kind: event}", "Did you mean 'events'"),
        ("data.d={knid: events}", "Did you mean 'kind'"),
        ("data.d={kind: events}", "data.d.file: this key is required"),
        ("data.d={kind: events, file: x.fit}", "there is no file .* Did you mean 'x.fits'"),
        ("data.d={kind: events, file: .}", "is a folder"),
        ("data.d={kind: events, file: '${RGSBAYES_UNSET}/x'}", "RGSBAYES_UNSET is not set"),
        ("data.d={kind: fluxed, file: x.fits, order: 6}", "order: must be less than or equal to 5"),
        ("data.d={kind: spectrum, file: x.fits, xpsfincl: 0.95}", "must be greater than 1"),
        ("data.d={kind: spectrum, file: x.fits, xpsfincl: 9, source_list: x.fits}", "Keep one"),
        ("data.d={kind: spectrum, file: x.fits, background: x.fits}", "background: .*x.fits"),
        ("data.mock.exposure=0", "exposure: must be greater than 0"),
        ("data.mock.seed=1.5", "expected a whole number"),
        ("data.mock.seed=null", "has no value"),
        ("data.mock.background=maybe", "expected true or false"),
        ("data.d={kind: simulated, exposure: 1, background: no, background_scale: 1}", "no effect"),
        ("data.mock.calibration.cross_dispersion_sign=0", "must be 1 or -1"),
        ("data.mock.calibration.boresight={MOS1: {}}", "'MOS1' is not a choice"),
        ("selection.wavelength=[28, 7]", "must ascend, but 28 is followed by 7"),
        ("selection.wavelength=[0.5 s, 2 s]", "cannot be converted to Angstrom"),
        ("selection.cross_dispersion=[1]", "two or more edges"),
        ("selection.orders=[1, 1]", "each once"),
        ("selection.orders=[-1]", "must be greater than or equal to 1"),
        ("selection.bin_width=0", "must be greater than 0"),
        ("selection.exclude=[[1, 2], [3]]", r"exclude.1: expected \[low, high\]"),
        ("likelihood.statistic=poison", "Did you mean 'poisson'"),
    ],
)
def test_refusals(load, assignment, message):
    with pytest.raises(InputError, match=message):
        load(assignment)


@pytest.mark.parametrize(
    ("path", "hint"),
    [
        ("$HOME/a.fits", "with braces"),
        ("“a.fits”", "curly"),
        (r"sas\a.fits", "not with a backslash"),
        (r'"C:\data\a.fits"', "use single ones"),
    ],
)
def test_slips_in_a_path_get_a_hint(load, path, hint):
    with pytest.raises(InputError, match=hint):
        load(replace=("kind: simulated, exposure: 10 ks", f"kind: spectrum, file: {path}"))
