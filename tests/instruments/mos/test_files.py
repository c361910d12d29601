import numpy as np
import ogip_files
import pytest
from mos_files import observed, problem_of, write_arf, write_events, write_map, write_rmf

from rgsbayes.errors import InputError
from rgsbayes.instruments.mos.files.response_files import read_response


def load(folder, **keys):
    return problem_of(folder, {"mos": observed(folder, **keys)}).data["mos"]


def masked(folder, text, **keys):
    (folder / "mask.reg").write_text(text)
    return load(folder, selection={"mask": str(folder / "mask.reg")}, **keys)


def even(east, north):
    return 1e4


def test_events_are_placed_about_the_centre_and_binned(tmp_path):
    """At a declination of 60°, 0.1° of right ascension is 3′."""
    file = write_events(tmp_path / "e", east=[3.3, 3, 3], north=[0, -2.5, 0], pi=[1020, 5000, 9000])
    data = load(tmp_path, file=file, centre=[150.1, 60])
    assert data.observation.events.east_arcmin == pytest.approx([0.3, 0, 0], abs=0.005)
    assert data.observation.events.north_arcmin == pytest.approx([0, -2.5, 0], abs=0.005)
    filled = np.flatnonzero(data.statistic.observed)
    assert data.rows["radius_lo"][filled].tolist() == [0.2, 2]
    assert np.all(data.rows["energy_lo"][filled] <= [1.02, 5])
    assert np.all(data.rows["energy_hi"][filled] > [1.02, 5])


def test_patterns_and_flags_are_cut_and_counted(tmp_path):
    file = write_events(tmp_path / "e", pattern=[0, 12, 13, 0, 0], flag=[0, 0, 0, 0x1, 0x200000])
    data = load(tmp_path, file=file)
    assert len(data.observation.events) == 3
    assert "mos: 1 of 5 events have a bad FLAG, and are left out." in data.notes
    assert len(load(tmp_path, file=file, strict_flags=True, max_pattern=0).observation.events) == 1


def test_good_times_cut_the_events_and_the_exposure(tmp_path):
    (tmp_path / "times.txt").write_text("0 2500\n")
    file = write_events(tmp_path / "e", time=[100, 9000])
    data = load(tmp_path, file=file, selection={"good_times": str(tmp_path / "times.txt")})
    assert (len(data.observation.events), data.imager.exposure_s) == (1, 2500)


def test_a_map_is_read_with_east_to_the_left(tmp_path):
    path = write_map(tmp_path / "map", lambda east, north: 1e4 * ((east < 1) | (north < 2)))
    file = write_events(tmp_path / "e", east=[1.02, 0.98, 1.02, -3], north=[2.02, 2.02, 1.98, 3])
    data = load(tmp_path, file=file, exposure_map=path)
    assert data.statistic.observed.sum() == 3
    assert any("1 selected events lie in pixels that have no exposure" in n for n in data.notes)


@pytest.mark.parametrize(
    "text",
    [
        'fk5\ncircle(150.0833333,60,24")\n',
        '# Region file format: DS9\nicrs; -circle(10:00:20,+60:00:00,24") # color=red\n',
        "physical\ncircle(22921,25921,480)\n",
    ],
)
def test_a_mask_removes_events_and_their_area(tmp_path, text):
    file = write_events(tmp_path / "e", east=[2.5, 2.87, 2.93, -2.5])
    whole, data = load(tmp_path, file=file), masked(tmp_path, text, file=file)
    assert data.statistic.observed.sum() == 2
    assert (whole.grasp - data.grasp).sum() / 1e4 == pytest.approx(np.pi * 0.4**2, rel=0.01)


def test_a_wholly_masked_annulus_is_left_out_with_a_note(tmp_path):
    data = masked(tmp_path, 'fk5\ncircle(150,60,8")\n')
    assert data.rows["radius_lo"].min() == 0.1
    assert any("0′ to 0.1′ is wholly masked" in note for note in data.notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('fk5\ncircle(150,60,9")\ncircle(150,61,9")\n', "region 2 lies outside the field of MOS1"),
        ('fk5\ncircle(330,-60,9")\n', "region 1 lies outside the field"),
        ("image\ncircle(10,10,3)\n", "'image' coordinates"),
        ("detector\ncircle(10,10,3)\n", "cannot be read as DS9 regions"),
        ('fk5\ncircel(150,60,9")\n', "cannot be read as DS9 regions"),
        ("fk5\ncircle(150,60)\n", "cannot be read as DS9 regions"),
        ("fk5\npoint(150,60)\n", "has no area"),
        ("fk5\n", "holds no DS9 region"),
        ('fk5\ncircle(150,60,90")\n-circle(150,60,9")\n', "some regions are excluded"),
        ("fk5\ncircle(150,60,11')\n", "no annulus has any exposure"),
    ],
)
def test_a_bad_mask_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        masked(tmp_path, text)


@pytest.mark.parametrize(
    ("key", "write", "changes", "message"),
    [
        ("arf", write_arf, {"rows": 100}, "does not go with the RMF .* 100 energies over 0-12 keV"),
        ("arf", write_arf, {"instrument": "EPN"}, "it is of EPN, but the RMF is of EMOS1"),
        ("arf", write_rmf, {}, "not an ARF"),
        ("rmf", write_rmf, {"scale": 300}, "includes an effective area already"),
        ("file", write_events, {"INSTRUME": "RGS1"}, "INSTRUME is RGS1.*use 'kind: events'"),
        ("file", write_events, {"INSTRUME": "EPN"}, "INSTRUME is EPN.*EMOS1 and EMOS2"),
        ("file", write_events, {"TCRVL1": None}, r"no world coordinate system \(WCS\).*TCRVL1"),
        ("file", write_events, {"TCTYP1": "DETX"}, "the WCS must be RA---TAN"),
        ("file", write_events, {"DATAMODE": "TIMING"}, "only IMAGING data"),
        ("file", write_events, {"LIVETIME": None}, "LIVETIME is missing"),
        ("file", write_events, {"RA_OBJ": None}, "Give a 'centre'"),
        ("exposure_map", write_map, {"seconds": even, "CRPIX2": None}, "no world coordinate"),
        ("exposure_map", write_map, {"seconds": even, "INSTRUME": "EMOS2"}, "MOS2, not MOS1"),
        ("exposure_map", write_map, {"seconds": even, "OBS_ID": "02"}, "observation is 02"),
        ("exposure_map", write_map, {"seconds": even, "XPROC0": None}, "map_has_vignetting"),
        ("exposure_map", write_map, {"seconds": lambda *_: 1.0}, "LIVETIME of"),
        ("exposure_map", write_map, {"seconds": lambda *_: np.nan}, "must be finite"),
    ],
)
def test_a_bad_file_is_refused_by_name(tmp_path, key, write, changes, message):
    with pytest.raises(InputError, match=message) as caught:
        load(tmp_path, **{key: write(tmp_path / "bad.fits", **changes)})
    assert "bad.fits" in str(caught.value)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"centre": [150, -60]}, "the centre lies outside the field"),
        ({"centre": "10h 60d"}, "right ascension, declination"),
        ({"arf": "none"}, "give both 'arf' and 'rmf'"),
        ({"arf": "none", "rmf": "none"}, "real events need an 'arf' and an 'rmf'"),
        ({"psf": {"core": 1}}, "the core must stay positive"),
        ({"selection": {"annuli": [0, 20, 25]}}, "20′ to 25′ lies outside the field"),
        ({"selection": {"energy": [0.5, 12]}}, "widen the data set's 'band'"),
        ({"selection": {"energy": [1, 1.01]}}, "no channel of the RMF"),
        ({"selection": {"orders": [1]}}, "has no effect on 'kind: imager'"),
    ],
)
def test_a_bad_setting_is_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, **keys)


def test_mos_events_are_refused_as_rgs_events(tmp_path):
    with pytest.raises(InputError, match="EMOS1', which is not an RGS"):
        problem_of(tmp_path, {"mos": {"kind": "events", "file": write_events(tmp_path / "e")}})


def test_a_matrix_in_two_blocks_is_their_sum(tmp_path):
    edges_kev, fine = ogip_files.EDGES_KEV, 0.9 * ogip_files.gaussian_chances()
    coarse = np.full((30, 1200), 5e-5, np.float32)
    rmf = ogip_files.write_rmf(tmp_path / "a.rmf", [(edges_kev, fine), (edges_kev[::40], coarse)])
    response, _ = read_response(ogip_files.write_arf(tmp_path / "a.arf"), rmf)
    np.testing.assert_allclose(response.redistribution, fine + 5e-5, 1e-6)


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("arfgen modelee=yes", "loss of a point source's light"),
        ("arfgen extendedsource=yes modelee=no", "mean vignetting"),
        ("arfgen extendedsource=no modelee=no", None),
    ],
)
def test_an_arf_that_holds_what_the_simulator_models_is_warned_of(tmp_path, command, said):
    data = load(tmp_path, arf=write_arf(tmp_path / "own.arf", XPROC0=command))
    warned = [note for note in data.notes if note.startswith("Warning: ")]
    assert [said in note for note in warned] == ([True] if said else [])


def test_a_background_that_is_held_fixed_has_an_error_of_its_level():
    def error_of_the_mean(**keys):
        section = {"kind": "simulated_imager", "exposure": 10, **keys}
        problem = ogip_files.analysis_of(section, uncertainties="report")._problem
        energy_kev = np.geomspace(0.5, 8, 20)
        patterns = problem.data["d"]._errors(problem.unknowns).background(energy_kev, np.ones(20))
        return sum(values.mean() ** 2 for _, values in patterns)

    fixed = dict.fromkeys(("sky", "particles", "lines"), 1)
    assert error_of_the_mean(backgrounds=fixed) - error_of_the_mean() == pytest.approx(0.1**2)
