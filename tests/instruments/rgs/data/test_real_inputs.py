"""Real spectra, matrices and fluxes, and what their headers say."""

import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table
from inputs import CLUSTER, FLAT, STAR, best, edited, loaded, run_file, spectrum, warnings_of
from sas_files import table, write

from rgsbayes import InputError
from rgsbayes.instruments.rgs.files.matrix import read_matrix

O_VIII = {"wavelength": [18.5, 19.5]}
RED = {"wavelength": [26, 37], "bin_width": 0.2}
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture(scope="module")
def files(real_data):
    rgs1 = str(real_data / "field/P0112880201R1S004{}SPEC1003.FTZ")
    return SimpleNamespace(
        net=real_data / "rgs/P0112880201R2S005SRSPEC1003.FTZ",
        matrix=real_data / "rgs/P0112880201R2S005RSPMAT1003.FTZ",
        rounded=rgs1.format("SR"),
        total=rgs1.format("SB"),
        background=rgs1.format("BG"),
        other_background=real_data / "rgs/P0871591801R1S004BGSPEC1003.FIT.gz",
        fluxer=real_data / "field/01-MRVEL_fluxed1000.FIT",
        stack=real_data / "rgs/centaurus_order1.ecsv",
        second=real_data / "rgs/centaurus_order2.ecsv",
    )


def test_backscal_gives_the_strip_s_width(tmp_path, files):
    band = {"wavelength": [18, 20], "bin_width": 0.01}
    truth = loaded(tmp_path, {"icm": CLUSTER}, band, spectrum(files.total, xpsfincl=99))
    assert "but BACKSCAL says 1.5′" in warnings_of(truth)
    expected = truth.predict()

    def widen(file):
        rows, channels = file[1].data, np.rint((expected["wavelength_lo"] - 4) * 100).astype(int)
        rows["COUNTS"][:] = 0
        rows["COUNTS"][channels] = np.random.default_rng(1).poisson(expected["source"])
        rows["BACKSCAL"] *= 2.32

    wide = spectrum(edited(files.total, tmp_path / "wide.pha", change=widen))
    analysis = loaded(tmp_path, {"icm": CLUSTER}, band | {"bin_width": 0.1}, wide)
    assert best(analysis, "icm.density.n0") == pytest.approx(0.080, rel=0.05)


def test_an_assumed_strip_is_a_warning_only_for_an_extended_source(tmp_path, files):
    assert "strip" in warnings_of(loaded(tmp_path, {"icm": CLUSTER}, O_VIII, spectrum(files.net)))
    star = loaded(tmp_path, STAR, O_VIII, spectrum(files.net))
    assert not warnings_of(star)
    for key in ("xpsfincl", "response", "source_list", "xpsfexcl", "velocity_offset"):
        assert sum(f"'{key}'" in note for note in star.notes) >= 1


def test_a_broadened_matrix_serves_only_a_model_of_points(tmp_path, files, real_data):
    data = spectrum(files.net, response=edited(files.matrix, tmp_path / "b.rsp", 0, ANG_DIST=True))
    shape = {"kind": "vprof", "file": real_data / "rgs/centaurus_vprof.dat"}
    for component in (CLUSTER, FLAT | {"shape": shape}):
        with pytest.raises(InputError, match=r"already broadened.*withangdist=no"):
            loaded(tmp_path, {"it": component}, O_VIII, data)
    assert any("broadened" in note for note in loaded(tmp_path, STAR, O_VIII, data).notes)


def test_sys_err_is_used_for_net_counts_and_named_for_total_ones(tmp_path, files):
    def variances(path):
        analysis = loaded(tmp_path, STAR, O_VIII | {"bin_width": 0.1}, spectrum(path))
        statistic = analysis._problem.data["d0"].statistic
        return statistic.observed, statistic.variance(statistic.observed), analysis

    counts, before, _ = variances(files.net)
    _, after, analysis = variances(edited(files.net, tmp_path / "sys.pha", SYS_ERR=0.3))
    peak = counts.argmax()
    assert after[peak] - before[peak] == pytest.approx((0.3 * counts[peak]) ** 2, rel=0.15)
    assert any("SYS_ERR" in note for note in analysis.notes)
    total = variances(edited(files.total, tmp_path / "total.pha", SYS_ERR=0.3))[2]
    assert "SYS_ERR is not used" in warnings_of(total)


def test_a_table_s_header_gives_its_order(tmp_path, files):
    data, band = {"kind": "fluxed", "file": files.second}, {"wavelength": [7, 17]}
    analysis = loaded(tmp_path, {"flat": FLAT}, band, data)
    assert set(analysis._problem.data["d0"].rows["order"]) == {2}
    assert analysis._problem.run.resolved["data"]["d0"]["order"] == 2
    with pytest.raises(InputError, match="is of order 2"):
        loaded(tmp_path, {"flat": FLAT}, band, data | {"order": 1})


def test_a_named_response_reaches_the_verdict_of_a_fit(tmp_path, files, cli):
    named = edited(files.net, tmp_path / "named.pha", RESPFILE=files.matrix.name)
    status, printed = cli("fit", run_file(tmp_path, STAR, O_VIII, spectrum(named)), "--workers=1")
    assert status == 0
    assert f"Warning: d0: its header names {files.matrix.name}" in printed
    assert "give it as 'response'" in printed
    assert "But see: input" in printed
    found = loaded(tmp_path, STAR, O_VIII, spectrum(named, response=files.matrix)).fit()
    assert found["verdict"]["topics"] == []  # nor is the flux, 16 σ from 0, at an edge
    assert found["parameters"]["line.flux"]["best"] == pytest.approx(3.06e-4, rel=0.01)


@pytest.mark.parametrize("keyword", ["BACKFILE", "ANCRFILE", "CORRFILE"])
def test_other_named_files_are_warned_of(tmp_path, files, keyword):
    path = edited(files.total, tmp_path / "named.pha", **{keyword: "other.fits"})
    assert "other.fits" in warnings_of(loaded(tmp_path, STAR, O_VIII, spectrum(path)))


@pytest.mark.parametrize(
    ("band", "mean", "error"), [([10, 12], 12.5, 0.5), ([8, 10], 4.5, 0.3), ([24, 28], 3.6, 0.3)]
)
def test_faint_fluxes_give_their_plain_mean(tmp_path, files, band, mean, error):
    def norm(**more):
        data = {"kind": "fluxed", "file": files.fluxer, **more}
        analysis = loaded(tmp_path, {"flat": FLAT}, {"wavelength": band}, data)
        return 1e4 * best(analysis, "flat.norm"), warnings_of(analysis)

    assert norm() == (pytest.approx(mean, abs=1.5 * error), "")
    biased, warned = norm(errors="stated")
    assert biased < mean - 3 * error
    assert "may lower the flux" in warned


def test_a_net_spectrum_gives_the_flux_of_its_total_and_background(tmp_path, files):
    net = loaded(tmp_path, {"flat": FLAT}, RED, spectrum(files.rounded))
    total, beside = (fits.getdata(each, 1) for each in (files.total, files.background))
    own = (total["QUALITY"] == 0) & (np.arange(3600) >= 2200) & (np.arange(3600) < 3300)
    total, beside = total[own], beside[own]
    true = np.sum(total["COUNTS"] - total["BACKSCAL"] / beside["BACKSCAL"] * beside["COUNTS"])
    assert net._problem.data["d0"].statistic.observed.sum() == pytest.approx(true, rel=0.05)
    assert best(net, "flat.norm") == pytest.approx(6.9e-4, rel=0.06)
    assert any("SBSPEC and BGSPEC" in note for note in net.notes)


def test_photons_may_not_count_twice(tmp_path, files):
    nameless = dict.fromkeys(("OBS_ID", "EXP_ID", "XPROC0", "XPROC1", "XPROC2", "XPROC3", "XPROC4"))
    copy = edited(files.rounded, tmp_path / "copy.pha", None, **nameless)
    first = spectrum(files.rounded)
    for second in (
        first,
        spectrum(copy),
        spectrum(files.total),
        spectrum(copy, cross_dispersion=[1.5, 2]),
    ):
        with pytest.raises(InputError, match=r"data.d0 and data.d1 hold the same photons"):
            loaded(tmp_path, STAR, O_VIII, first, second)
    stack = {"kind": "fluxed", "file": files.stack}
    with pytest.raises(InputError, match="the same photons"):
        loaded(tmp_path, STAR, O_VIII, stack, stack | {"file": shutil.copy(files.stack, tmp_path)})
    apart = first | {"selection": {"wavelength": [19.5, 20.5]}}
    both = loaded(tmp_path, STAR, O_VIII, first, apart, spectrum(files.net))
    assert not warnings_of(both)
    assert sum("Earth's motion" in note for note in both.notes) == 1
    assert any(note.startswith("d0, d1, d2: SAS did not") for note in both.notes)


def test_parts_of_one_exposure_may_be_of_different_times(tmp_path, files):
    def part(name, seconds):
        def thin(file):
            file[1].data["COUNTS"] = np.random.default_rng(seconds).binomial(
                file[1].data["COUNTS"], 0.4
            )

        return spectrum(edited(files.total, tmp_path / name, change=thin, EXPOSURE=seconds))

    analysis = loaded(tmp_path, STAR, O_VIII, part("a.pha", 11_000), part("b.pha", 12_000))
    assert "Unless they were cut to different times" in warnings_of(analysis)


@pytest.mark.parametrize(
    ("keywords", "said"),
    [({"REVOLUT": "0291"}, "another revolution"), ({"SRC_DEC": -34.71}, "another source, 0.32′")],
)
def test_a_matrix_of_another_observation_or_source_is_warned_of(tmp_path, files, keywords, said):
    matrix = edited(files.matrix, tmp_path / "m.rsp", None, **keywords)
    assert said in warnings_of(loaded(tmp_path, STAR, O_VIII, spectrum(files.net, response=matrix)))


def test_a_background_of_another_observation_is_warned_of(tmp_path, files):
    for background, is_foreign in ((files.other_background, True), (files.background, False)):
        analysis = loaded(tmp_path, STAR, O_VIII, spectrum(files.total, background=background))
        assert ("another observation" in warnings_of(analysis)) == is_foreign


def plain_matrix(path, matrix, blocks=(1.0,), rows=1, channels=1, **keywords):
    """The matrix as other software would write it: numbered by energy, with no word of the RGS."""
    area = matrix.area_cm2[1500:1900, 1400:1600]
    area = area.reshape(-1, rows, area.shape[1] // channels, channels).sum(axis=3).mean(axis=1)
    row_kev = 12.398419843 / matrix.row_edges_aa[1500:1901:rows][::-1]
    kev = 12.398419843 / matrix.edges_aa[1400:1601:channels][::-1]
    count, ones = len(kev) - 1, np.ones(len(area), int)
    energies = {"ENERG_LO": ("D", row_kev[:-1]), "ENERG_HI": ("D", row_kev[1:])}
    groups = {"N_GRP": ("J", ones), "F_CHAN": ("J", ones), "N_CHAN": ("J", count * ones)}
    parts = [
        table("MATRIX", energies | groups | {"MATRIX": (f"{count}E", share * area[::-1, ::-1])})
        for share in blocks
    ]
    bounds = {
        "CHANNEL": ("J", 1 + np.arange(count)),
        "E_MIN": ("D", kev[:-1]),
        "E_MAX": ("D", kev[1:]),
    }
    write(path.with_suffix(".arf"), table("SPECRESP", energies | {"SPECRESP": ("E", 100.0 * ones)}))
    return write(path, *parts, table("EBOUNDS", bounds), **keywords)


def test_a_plain_rebinned_pair_takes_its_grid_from_ebounds(tmp_path, files):
    matrix = read_matrix(files.matrix)
    counts = fits.getdata(files.net, 1)["COUNTS"][1400:1600].clip(0).reshape(-1, 2).sum(axis=1)
    columns = {"CHANNEL": ("J", 1 + np.arange(100)), "COUNTS": ("J", counts[::-1])}
    path = write(
        tmp_path / "plain.pha", table("SPECTRUM", columns, INSTRUME="RGS2", EXPOSURE=28009)
    )

    def flux(name, more=(), **layout):
        response = plain_matrix(tmp_path / name, matrix, channels=2, **layout)
        data = spectrum(path, response=response, **dict(more))
        return best(loaded(tmp_path, STAR, O_VIII, data), "line.flux")

    whole = flux("a.rsp", RFLORDER=1)
    assert whole == pytest.approx(3.06e-4, rel=0.04)
    assert flux("b.rsp", {"order": 1}, blocks=(0.7, 0.3)) == pytest.approx(whole, rel=2e-3)
    with_arf = {"order": 1, "arf": tmp_path / "c.arf"}
    assert flux("c.rsp", with_arf, blocks=(0.01,)) == pytest.approx(whole, rel=2e-3)
    for more, layout, cause in (
        ({}, {}, "Give it as 'order'"),
        ({"order": 1}, {"blocks": (0.01,)}, "does not include the effective area"),
        ({"order": 1, "arf": tmp_path / "d.arf"}, {}, "would apply twice"),
        ({"order": 1}, {"rows": 16}, "rows=4000"),
    ):
        with pytest.raises(InputError, match=cause):
            flux("d.rsp", more, **layout)


def test_a_spectrum_without_an_order_takes_its_matrix_s(tmp_path, files):
    plain = Table({"CHANNEL": np.arange(1, 3601), "COUNTS": np.full(3600, 5)})
    columns = {name: ("J", plain[name]) for name in plain.colnames}
    path = write(tmp_path / "p.pha", table("SPECTRUM", columns, INSTRUME="RGS2", EXPOSURE=1e5))
    assert (
        loaded(tmp_path, STAR, O_VIII, spectrum(path, response=files.matrix)).predict()["order"][0]
        == 1
    )
    with pytest.raises(InputError, match="is of order 1, but the data set's 'order' is 2"):
        loaded(tmp_path, STAR, O_VIII, spectrum(files.net, order=2))


def test_slips_of_units_are_named(tmp_path, files):
    data = {"kind": "fluxed", "file": files.stack, "cross_dispersion": [-24, 24]}
    line = STAR["line"] | {"wavelength": 0.654}
    warned = warnings_of(loaded(tmp_path, {"it": line}, {"exclude": [0.52, 0.56]}, data))
    for slip in ("0.52–0.56 Å", "-24′ to 24′", "it lies at 0.654 Å"):
        assert slip in warned
    data["cross_dispersion"], line["wavelength"] = ["-24 arcsec", "24 arcsec"], "0.654 keV"
    meant = loaded(tmp_path, {"it": line}, {"exclude": ["0.52 keV", "560 eV"]}, data)
    assert not warnings_of(meant)
    rows = meant.predict()
    assert rows["wavelength_lo"][rows["source"].argmax()] == pytest.approx(18.93, abs=0.05)
    assert not np.any((rows["wavelength_hi"] > 22.15) & (rows["wavelength_lo"] < 23.84))


def test_fluxed_data_take_xpsfincl(tmp_path, files):
    def total(**strip):
        data = {"kind": "fluxed", "file": files.stack, **strip}
        return loaded(tmp_path, {"icm": CLUSTER}, O_VIII, data).predict()["source"].sum()

    # ESA's handbook gives that strip a width of 0.8′, to one digit.
    narrow, wide = (total(cross_dispersion=[-width / 2, width / 2]) for width in (0.75, 0.85))
    assert narrow < total(xpsfincl=90) < wide < total()
