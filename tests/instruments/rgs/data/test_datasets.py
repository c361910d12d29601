"""Each kind of data, from files made of simulated photons to a prediction."""

import gzip
from dataclasses import replace

import numpy as np
import pytest
from astropy.table import Table
from photons import DEMO, assert_poisson, load, standard_extraction
from spectra import (
    BLAZAR,
    CLUSTER,
    SECONDS,
    channel_counts,
    events_of,
    fluxed_file,
    spectrum_run,
    write_spectrum,
)

import rgsbayes
from rgsbayes import InputError
from rgsbayes.cli.main import main
from rgsbayes.instruments.rgs.selection import aperture
from rgsbayes.instruments.rgs.tables import chips
from rgsbayes.instruments.rgs.tables.builtin import builtin_response


def command(*arguments):
    with pytest.raises(SystemExit) as exit:
        main([str(each) for each in arguments])
    return exit.value.code


@pytest.fixture(scope="module")
def regions(tmp_path_factory):
    """A cluster's counts in the source and background regions, and their widths."""
    events = events_of(tmp_path_factory.mktemp("cluster"), CLUSTER)
    bands = [aperture.enclosing_band(0.0, builtin_response(1), 1, share) for share in (95, 98)]
    both = replace(
        standard_extraction(builtin_response(1)), aperture=aperture.source_and_background(*bands)
    )
    widths = 2 * bands[0][1], 2 * (7.7e-4 - bands[1][1])
    centres = chips.M_LAMBDA_AXIS.centres
    return (
        [channel_counts(events, both, strip) for strip in (0, 1)],
        [np.interp(centres, aperture.M_LAMBDA_NODES.points, each) / 1.08e-5 for each in widths],
    )


def test_the_background_region_holds_cluster_light_too(tmp_path, regions):
    counts, widths = regions
    assert counts[1].sum() > 0.05 * counts[0].sum()
    random, level = np.random.default_rng(1), 0.3 + 0.2 * np.sin(np.arange(3600) / 100)
    on, off = (
        write_spectrum(tmp_path / name, light + random.poisson(level * width), width)
        for name, light, width in zip(("on.fits", "off.fits"), counts, widths, strict=True)
    )
    table = spectrum_run(tmp_path, file=on, background=off).predict()
    assert_poisson(table["observed"], table["source"] + table["background"])
    true = (level * widths[0])[400:2100].sum()
    assert table["background"].sum() == pytest.approx(true, rel=0.025)


def test_a_net_spectrum_has_lost_some_cluster_light(tmp_path, regions):
    counts, widths = regions
    ratio = widths[0] / widths[1]
    error = {"STAT_ERR": ("E", np.sqrt(counts[0] + ratio**2 * counts[1]))}
    path = write_spectrum(
        tmp_path / "net.fits",
        counts[0] - ratio * counts[1],
        1.0,
        error,
        HDUCLAS2="NET",
        POISSERR=False,
    )
    analysis = spectrum_run(tmp_path, file=path)
    table = analysis.predict()
    assert analysis._problem.statistic == "gaussian"
    assert table["source"].sum() == pytest.approx(table["observed"].sum(), rel=0.015)
    assert table["source"].sum() < 0.93 * counts[0][400:2100].sum()


def test_a_template_background_has_a_fitted_level(tmp_path, regions):
    counts, widths = regions
    rate = 1e-5 * (1 + np.arange(3600) / 1000)
    added = np.random.default_rng(2).poisson(2 * rate * SECONDS * widths[0] / 100)
    on = write_spectrum(tmp_path / "on.fits", counts[0] + added, widths[0])
    columns = {"COUNTS": None, "RATE": ("E", rate), "STAT_ERR": ("E", rate / 50)}
    off = write_spectrum(
        tmp_path / "model.fits", None, 100, columns, HDUCLAS2="BKG", POISSERR=False, EXPOSURE=1e6
    )
    analysis = spectrum_run(tmp_path, file=on, background=off)
    assert analysis.parameter_names[-1] == "rgs.background_scale"
    table = analysis.predict({"rgs.background_scale": 2})
    assert_poisson(table["observed"], table["source"] + table["background"])


def test_quality_and_areascal_columns(tmp_path):
    counts = channel_counts(events_of(tmp_path, BLAZAR), standard_extraction(builtin_response(1)))
    scale, bad = np.where(np.arange(3600) > 1200, 0.5, 1.0), np.arange(3600) % 7 == 0
    thinned = np.random.default_rng(3).binomial(counts.astype(int), scale) + 1000 * bad
    path = write_spectrum(
        tmp_path / "on.fits", thinned, 1.0, {"AREASCAL": ("E", scale), "QUALITY": ("I", bad)}
    )
    analysis = spectrum_run(tmp_path, BLAZAR, file=path)
    table = analysis.predict()
    assert_poisson(table["observed"], table["source"])
    assert any("none is modelled" in note for note in analysis.notes)
    narrow = spectrum_run(tmp_path, BLAZAR, file=path, xpsfincl=70).predict()
    assert narrow["source"].sum() / table["source"].sum() == pytest.approx(70 / 95, rel=0.01)


def test_a_fluxed_point_source_gives_its_own_flux_in_the_files_unit(tmp_path):
    analysis = load(
        tmp_path, model=BLAZAR, data={"flux": fluxed_file(tmp_path)}, selection={"bin_width": 0.1}
    )
    table = analysis.predict()
    assert table["source"] == pytest.approx(np.full(120, 1e4 * 0.01 / 12.39842), rel=1e-3)
    chi2 = np.sum((2 - table["source"]) ** 2) / (0.1**2 / 2)
    assert analysis.log_likelihood() == pytest.approx(
        -chi2 / 2 - 60 * np.log(np.pi * 0.01), rel=1e-5
    )


def test_data_sets_of_different_kinds_add_their_likelihoods(tmp_path):
    data = {
        "flux": fluxed_file(tmp_path),
        "mock": {"kind": "simulated", "exposure": 1000, "selection": {"orders": 1}},
        "rgs": {"kind": "spectrum", "file": write_spectrum(tmp_path / "on.fits", np.ones(3600))},
    }
    parts = [
        load(tmp_path, model=BLAZAR, data={name: data[name]}).log_likelihood() for name in data
    ]
    assert load(tmp_path, model=BLAZAR, data=data).log_likelihood() == pytest.approx(sum(parts))


@pytest.mark.parametrize("separate_map", [True, False])
def test_written_events_give_the_same_likelihood(tmp_path, separate_map):
    shifted = {"boresight": {"RGS2": {"dispersion": 0.4, "cross_dispersion": 0.2}}}
    common = {"model": CLUSTER, "likelihood": {"photons": 2**17}}
    mock = {"kind": "simulated", "exposure": "20 ks", "calibration": shifted}
    simulated = load(tmp_path, data={"mock": mock}, **common)
    assert command("simulate", tmp_path / "run.yaml", "--output", tmp_path) == 0
    data = {}
    for name in ("R1", "R2"):
        (events,), (exposure,) = (
            tmp_path.glob(f"*{name}*{kind}*.FIT") for kind in ("EVENLI", "EXPMAP")
        )
        packed = tmp_path / f"{name}.FTZ"
        packed.write_bytes(gzip.compress(events.read_bytes(), 1))
        data[name] = {"kind": "events", "file": packed} | (
            {"exposure_map": exposure} if separate_map else {}
        )
    read = load(tmp_path, data=data, **common)
    for values in ({}, {"icm.temperature.central": 0.9}):
        assert read.log_likelihood(values) == pytest.approx(
            simulated.log_likelihood(values), abs=0.01
        )


def test_a_new_selection_keeps_the_events(tmp_path):
    analysis = load(tmp_path, model=BLAZAR, data={"mock": {"kind": "simulated", "exposure": 1e4}})
    narrow = analysis.select(wavelength=[13, 16], orders=[1], exclude=[[14.01, 14.2]])
    assert narrow._problem.observations["mock"] is analysis._problem.observations["mock"]
    whole, part = analysis.predict(), narrow.predict()
    low, high = whole["wavelength_lo"], whole["wavelength_hi"]
    same = (
        (whole["order"] == 1)
        & (low > 12.999)
        & (high < 16.001)
        & ((high < 14.011) | (low > 14.199))
    )
    assert list(part["observed"]) == list(whole["observed"][same])


def test_simulations_depend_on_the_seed_and_not_on_the_threads():
    one, three = (rgsbayes.load(DEMO, workers=count) for count in (1, 3))
    first, again, other = one.simulate(seed=4), three.simulate(seed=4), one.simulate(seed=5)
    for column in ("camera", "beta_rad", "y_rad", "pulse_height_ev"):
        assert np.array_equal(getattr(first, column), getattr(again, column))
    assert not np.array_equal(first.beta_rad[:100], other.beta_rad[:100])
    assert np.array_equal(
        one.simulate(seed=1).y_rad, one._problem.observations["mock"].events.y_rad
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"selection.wavelength": [50, 60]}, "no bin with any exposure"),
        ({"selection.bin_width": 1e-7}, "selection.bin_width"),
        ({"selection.cross_dispersion": [3, 4]}, "misses the CCDs"),
        ({"data.mock.exposure": "1e12 s"}, "more than the limit"),
        ({"icm.redshift": {"uniform": [0.05, 0.06]}}, "needs a 'value'.*icm.redshift"),
        ({"likelihood.statistic": "gaussian"}, "does not suit data.mock"),
        ({"data.mock.calibration.boresight.RGS1.cross_dispersion": 3}, "outside the field of RGS1"),
    ],
)
def test_bad_runs_name_their_cause(change, message):
    with pytest.raises(InputError, match=message):
        rgsbayes.load(DEMO, {"data.mock.exposure": 10} | change)


def test_bad_spectra_name_their_cause(tmp_path):
    total = write_spectrum(tmp_path / "total.fits", np.ones(3600))
    error = {"STAT_ERR": ("E", np.ones(3600))}
    net = write_spectrum(
        tmp_path / "net.fits", np.ones(3600), 1, error, HDUCLAS2="NET", POISSERR=False
    )
    other = write_spectrum(tmp_path / "other.fits", np.ones(3600), INSTRUME="RGS2")
    off = write_spectrum(tmp_path / "off.fits", np.ones(3600), HDUCLAS2="BKG")
    bare = write_spectrum(tmp_path / "bare.fits", np.ones(3600), columns={"BACKSCAL": None})
    ramp, copy = (write_spectrum(tmp_path / name, np.arange(3600) % 9) for name in "ab")
    for settings, message in [
        ({"file": ramp, "background": copy}, "are the same"),
        ({"file": off, "background": total}, "are swapped"),
        ({"file": total, "background": bare}, "bare.fits: it has no BACKSCAL"),
        ({"file": net, "background": total}, "already background-subtracted"),
        ({"file": total, "background": total}, "are the same"),
        ({"file": total, "background": other}, "camera is RGS2"),
        ({"file": total, "selection": {"orders": 2}}, "is of order 1"),
        ({"file": total, "selection": {"wavelength": [41, 45]}}, "no good channel"),
    ]:
        with pytest.raises(InputError, match=message):
            spectrum_run(tmp_path, BLAZAR, **settings)


def test_a_doubtful_pair_of_spectra_is_noted(tmp_path):
    on, off = (
        write_spectrum(tmp_path / name, np.ones(3600), HDUCLAS2="BKG", OBS_ID=name) for name in "12"
    )
    notes = " ".join(spectrum_run(tmp_path, BLAZAR, file=on, background=off).notes)
    assert "is fitted as the source" in notes
    assert "of another observation" in notes


def test_a_fluxed_file_of_another_order_is_refused(tmp_path):
    settings = fluxed_file(tmp_path) | {"file": tmp_path / "flux.fits"}
    Table(Table.read(tmp_path / "flux.ecsv"), meta={"RFLORDER": 2}).write(settings["file"])
    with pytest.raises(InputError, match="Give it 'order: 2'"):
        load(tmp_path, model=BLAZAR, data={"flux": settings | {"order": 1}})


def test_predict_keeps_what_is_in_the_folder(tmp_path):
    load(tmp_path, model=BLAZAR, data={"flux": fluxed_file(tmp_path)})
    (tmp_path / "predicted.ecsv").write_text("mine")
    assert command("predict", tmp_path / "run.yaml", "--output", tmp_path) == 0
    assert (tmp_path / "predicted.ecsv.~1~").read_text() == "mine"
    assert Table.read(tmp_path / "predicted.ecsv").colnames == [
        *("dataset", "camera", "order", "cross_dispersion_lo", "cross_dispersion_hi"),
        *("wavelength_lo", "wavelength_hi", "observed", "source", "background"),
        *("error", "source.agn"),
    ]
