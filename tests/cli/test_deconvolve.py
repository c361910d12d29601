import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table

RUN = """
model:
  components:
    line: {kind: line, wavelength: 18.97, flux: 3e-4}
data:
  "[red]möck": {kind: simulated, exposure: 50 ks}
selection: {wavelength: [18.6, 19.4], orders: [1]}
"""
QUICK = "deconvolve line.yaml --output out --photons 2000 --workers 1 --replicates"


@pytest.fixture
def command(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "line.yaml").write_text(RUN)
    return lambda line: cli(*line.split())


def test_the_photon_list_its_tables_and_plots(command, tmp_path):
    status, text = command(f"{QUICK} 3 --band 18.87:19.07")
    assert status == 0
    assert "circular about its centre" in text
    assert "[red]möck: these data are simulated" in text
    photons = Table.read(tmp_path / "out/photons.fits", hdu=1)
    assert 1000 < len(photons) <= 2000
    assert photons["wavelength"].unit == "Angstrom"
    assert np.median(photons["wavelength"]) == pytest.approx(18.97, abs=0.01)
    in_band = photons["flux"][np.abs(photons["wavelength"] - 18.97) < 0.1].sum()
    assert in_band == pytest.approx(3e-4, rel=0.1)

    (band,) = Table.read(tmp_path / "out/photons.fits", "BANDS")
    assert band["flux"] == pytest.approx(in_band, rel=0.002)
    assert 0 < band["error"] < 0.1 * in_band
    profile = Table.read(tmp_path / "out/photons.fits", "PROFILES")
    widths = profile["phi_hi"] - profile["phi_lo"]
    assert np.sum(profile["flux"] * widths) == pytest.approx(band["flux"])
    for plot in ("spectrum", "profiles"):
        assert (tmp_path / f"out/deconvolved_{plot}.png").read_bytes().startswith(b"\x89PNG")
        assert (tmp_path / f"out/deconvolved_{plot}.pdf").read_bytes().startswith(b"%PDF")


def test_a_result_does_not_depend_on_the_workers_and_an_earlier_one_is_kept(command, tmp_path):
    for workers in (1, 2):
        assert command(f"{QUICK} 0 --geometry point --workers {workers}")[0] == 0
    earlier, later = (fits.getdata(tmp_path / f"out/photons.fits{end}") for end in (".~1~", ""))
    np.testing.assert_array_equal(earlier, later)
    assert not later["phi"].any()


def test_an_event_list(command, tmp_path):
    (tmp_path / "line.yaml").write_text(RUN.replace('"[red]möck"', "mock"))
    assert command("simulate line.yaml --output events")[0] == 0
    (path,) = (tmp_path / "events").glob("*R1*EVENLI*.FIT")
    data = f"{{kind: events, file: '{path}'}}"
    (tmp_path / "line.yaml").write_text(RUN.replace("{kind: simulated, exposure: 50 ks}", data))
    assert command(f"{QUICK} 0")[0] == 0
    photons = fits.getdata(tmp_path / "out/photons.fits")
    in_line = photons["flux"][np.abs(photons["wavelength"] - 18.97) < 0.1].sum()
    assert in_line == pytest.approx(3e-4, rel=0.1)


def test_a_model_start_and_the_limit_on_sweeps(command, tmp_path):
    status, text = command(f"{QUICK} 0 --start model --max-sweeps 1")
    assert status == 3
    assert "Not converged" in text
    photons, header = fits.getdata(tmp_path / "out/photons.fits", header=True)
    assert not header["SETTLED"]
    assert np.mean(np.abs(photons["wavelength"] - 18.97) < 0.01) > 0.7


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("1", "one sample has no spread"),
        ("0 --band 19", "is two numbers"),
        ("0 --band 19:18", "rise"),
        ("0 --band nan:19", "finite"),
        ("0 --band 10:11", "holds none of the selected data"),
        ("0 --radius nan", "--radius must be above 0"),
        ("0 --geometry point --radius 1", "does not apply to a point"),
        ("0 --start model --set line.wavelength=12", "has no flux between"),
        ("0 --set line.flux=0 --set data.[red]möck.background=false", "holds no counts"),
    ],
)
def test_bad_input(command, tmp_path, options, message):
    status, text = command(f"{QUICK} {options}")
    assert status == 2
    assert message in text
    assert not (tmp_path / "out/photons.fits").exists()


def test_fluxed_data_are_refused(command, tmp_path):
    lower = np.arange(18.6, 19.4, 0.02)
    columns = {"wavelength_lo": lower, "wavelength_hi": lower + 0.02}
    Table(columns | {"flux": 0 * lower + 1e-4, "error": 0 * lower + 1e-5}).write("flux.ecsv")
    fluxed = "{kind: fluxed, file: flux.ecsv, order: 1, cross_dispersion: [-0.4, 0.4]}"
    (tmp_path / "line.yaml").write_text(RUN.replace("{kind: simulated, exposure: 50 ks}", fluxed))
    status, text = command(f"{QUICK} 0")
    assert status == 2
    assert "fluxed data cannot be deconvolved" in text
