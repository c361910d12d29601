"""Every layout of the standard gives the same fold, and files that do not match are refused."""

import numpy as np
import pytest
from inputs import warnings_of
from ogip_files import (
    EDGES_KEV,
    EXPOSURE_S,
    analysis_of,
    area_cm2,
    gaussian_chances,
    power_law_flux,
    usual_counts,
    write_arf,
    write_pha,
    write_rmf,
)

from rgsbayes.errors import InputError

BAND = slice(100, 1100)


def check(section, counts, expected=None, band=BAND):
    analysis = analysis_of(section)
    table, expected = analysis.predict(), usual_counts() if expected is None else expected
    np.testing.assert_allclose(table["energy_lo"], EDGES_KEV[:-1][band], 1e-6)
    np.testing.assert_array_equal(table["observed"], counts[band])
    np.testing.assert_allclose(table["source"], expected[band], 1e-5)
    return analysis


@pytest.mark.parametrize(("first", "padded"), [(0, True), (1, False)])
def test_channels_from_0_or_1_in_either_kind_of_column(tmp_path, usual, counts, first, padded):
    files = {
        "file": write_pha(tmp_path / "a.pha", {"COUNTS": counts}, first),
        "response": write_rmf(tmp_path / "a.rmf", first=first, padded=padded),
    }
    check(usual | files, counts)


def test_files_that_count_differently_are_paired_in_order(tmp_path, usual, counts):
    file = write_pha(tmp_path / "a.pha", {"COUNTS": counts}, first=1)
    assert "paired in order" in " ".join(check(usual | {"file": file}, counts).notes)


def test_a_spectrum_may_hold_only_some_channels(tmp_path, usual, counts):
    file = write_pha(tmp_path / "a.pha", {"COUNTS": counts[300:700]}, first=300, DETCHANS=1200)
    check(usual | {"file": file}, counts, band=slice(300, 700))


def test_channels_and_rows_may_descend_in_energy(tmp_path, usual, counts):
    blocks = [(EDGES_KEV[::-1], gaussian_chances()[::-1, ::-1])]
    files = {
        "file": write_pha(tmp_path / "a.pha", {"COUNTS": counts[::-1]}),
        "response": write_rmf(tmp_path / "a.rmf", blocks, EDGES_KEV[::-1]),
    }
    check(usual | files, counts)


def test_a_response_may_include_the_area(tmp_path, usual, counts):
    full = write_rmf(tmp_path / "a.rsp", [(EDGES_KEV, gaussian_chances() * area_cm2()[:, None])])
    check(usual | {"response": full, "arf": "none"}, counts)
    with pytest.raises(InputError, match="would apply twice"):
        analysis_of(usual | {"response": full})


@pytest.mark.parametrize("in_one_file", [True, False])
def test_a_coarse_block_adds_its_continuum(tmp_path, usual, counts, in_one_file):
    """As Resolve's electron loss does, which reaches the band from far above it."""
    coarse = EDGES_KEV[::40]
    shelf = np.float32(2e-4) * (EDGES_KEV[1:] < coarse[:-1, None])
    blocks = [(EDGES_KEV, gaussian_chances()), (coarse, shelf)]
    response = [write_rmf(tmp_path / f"{n}.rmf", [each]) for n, each in enumerate(blocks)]
    if in_one_file:
        response = write_rmf(tmp_path / "both.rmf", blocks)
    seen = (power_law_flux(EDGES_KEV) * area_cm2()).reshape(-1, 40).sum(axis=1)
    section = usual | {"response": response, "selection": {"energy": [6.1, 6.3]}}
    check(section, counts, usual_counts() + EXPOSURE_S * seen @ shelf, slice(100, 300))


def test_rates_quality_and_areascal(tmp_path, usual, counts):
    scale, quality = np.linspace(0.5, 1, len(counts)), np.zeros(len(counts), int)
    quality[100:110], quality[1090:1100], scale[110] = 1, 5, 0
    columns = {"RATE": counts / EXPOSURE_S, "STAT_ERR": np.sqrt(counts) / EXPOSURE_S}
    file = write_pha(tmp_path / "a.pha", columns | {"AREASCAL": scale, "QUALITY": quality})
    analysis = check(usual | {"file": file}, counts, usual_counts() * scale, slice(111, 1090))
    assert "10 channels with QUALITY 2 or 5" in " ".join(analysis.notes)


def test_a_row_of_type_two_has_its_own_exposure(tmp_path, usual, counts):
    columns = {
        "COUNTS": np.array([0 * counts, counts]),
        "EXPOSURE": np.array([1.0, 2 * EXPOSURE_S]),
    }
    section = usual | {"file": write_pha(tmp_path / "a.pha", columns)}
    check(section | {"row": 2}, counts, 2 * usual_counts())
    with pytest.raises(InputError, match=r"type II\. Choose a 'row': 1 to 2"):
        analysis_of(section)
    with pytest.raises(InputError, match="there is no row 3"):
        analysis_of(section | {"row": 3})


@pytest.mark.parametrize(
    ("selection", "widths"),
    [
        ({"grouping": "file"}, {0.008}),
        ({"energy_bin_width": "5 eV"}, {0.005}),
        ({"grouping": "optimal"}, {0.002, 0.003}),
        ({"grouping": {"counts": 60}}, None),
    ],
)
def test_grouping(tmp_path, usual, counts, selection, widths):
    flags = np.where(np.arange(len(counts)) % 8 == 4, 1, -1)
    file = write_pha(tmp_path / "a.pha", {"COUNTS": counts, "GROUPING": flags})
    selection = usual["selection"] | selection | {"energy_exclude": [6.5, 6.7]}
    table = analysis_of(usual | {"file": file, "selection": selection}).predict()
    kept = np.r_[100:500, 700:1100]
    assert table["observed"].sum() == counts[kept].sum()
    assert table["source"].sum() == pytest.approx(usual_counts()[kept].sum(), 1e-5)
    if widths:
        assert np.median(np.round(table["energy_hi"] - table["energy_lo"], 5)) in widths
    else:
        assert 60 <= table["observed"].min() < np.median(table["observed"]) < 70


def test_a_runs_keys_that_do_not_apply_are_noted(usual):
    bare = {key: value for key, value in usual.items() if key != "selection"}
    both = {"energy": [6.2, 6.8], "energy_bin_width": "5 eV", "wavelength": [1.8, 1.9]}
    notes = " ".join(analysis_of(bare, selection=both | {"bin_width": 0.01}).notes)
    assert "wavelength is not applied" in notes
    assert "bin_width is not applied" in notes
    imager = {"kind": "simulated_imager", "exposure": 10}
    beside = analysis_of({"d": usual, "mos": imager}, selection={"exclude": [1.8, 1.9]})
    assert any("selection.exclude has no effect" in note for note in beside.notes)


def test_the_runs_wavelengths_apply_unless_they_are_the_rgss(usual):
    bare = {key: value for key, value in usual.items() if key != "selection"}
    alone = analysis_of(bare, selection={"wavelength": [1.8, 1.9]}).predict()
    assert alone["energy_lo"][0] == pytest.approx(12.39842 / 1.9, abs=1e-3)
    rgs = {"kind": "simulated", "exposure": 10, "background": False}
    joint = analysis_of({"d": bare, "rgs": rgs}, selection={"wavelength": [18, 19]})
    assert "with no selection.energy, 6–7.2 keV is fitted" in " ".join(joint.notes)


def _pha(name="COUNTS", change=lambda counts: counts, **keywords):
    return lambda folder, counts: {
        "file": write_pha(folder / "x.pha", {name: change(counts)}, **keywords)
    }


def _arf(**keywords):
    return lambda folder, _: {"arf": write_arf(folder / "x.arf", **keywords)}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (_pha(change=lambda counts: counts[:600]), "channel grid is 600 channels from 0, not 1200"),
        (_pha(change=lambda counts: -counts), "COUNTS is -\\d+ in row"),
        (_pha(EXPOSURE=0), "EXPOSURE is 0"),
        (_pha(QUALITY=1), "no channel has QUALITY 0"),
        (_pha(HDUCLAS2="NET"), "needs the column STAT_ERR"),
        (_pha(SIMFORM=99), "needs a newer rgsbayes"),
        (_arf(edges_kev=EDGES_KEV[::2]), "does not go with the RMF"),
        (lambda *_: {"arf": "none"}, "does not include the effective area"),
        (lambda *_: {"row": 2}, "of type I"),
        (lambda *_: {"selection": {"energy": [1, 2]}}, "the response covers 6–7.2 keV"),
        (lambda *_: {"selection": {"grouping": "file"}}, "it has no GROUPING"),
        (lambda *_: {"selection": {"orders": 1}}, "has no effect on 'kind: ogip'"),
        (lambda *_: {"background_scale": 1}, "only a template has a level"),
    ],
)
def test_bad_input_is_refused(tmp_path, usual, counts, change, message):
    with pytest.raises(InputError, match=message):
        analysis_of(usual | change(tmp_path, counts))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (_arf(INSTRUME="EPN"), "x.arf is of another instrument (EPN, not CAL)"),
        (_pha(BACKFILE="b.pha"), "names b.pha (BACKFILE), which is not used"),
        (_pha(CORRFILE="c.pha"), "correction file c.pha"),
        (_pha(SYS_ERR=0.1), "SYS_ERR is not used"),
        (_pha(HDUCLAS2="BKG"), "is fitted as the source"),
        (_pha(change=lambda counts: counts * 0.77), "not whole numbers"),
    ],
)
def test_doubtful_input_is_warned_of(tmp_path, usual, counts, change, message):
    assert message in warnings_of(analysis_of(usual | change(tmp_path, counts)))


def test_declining_a_background_leaves_no_warning(usual):
    assert "no 'background' is given" in warnings_of(analysis_of(usual))
    assert not warnings_of(analysis_of(usual | {"background": "none"}))


def test_no_photon_counts_twice(tmp_path, usual, counts):
    with pytest.raises(InputError, match="hold the same photons"):
        analysis_of({"a": usual, "b": usual})

    def regions(*radii):
        sections = {}
        for n, annulus in enumerate(radii):
            file = write_pha(tmp_path / f"{n}.pha", {"COUNTS": counts + n}, OBS_ID="1")
            sections[f"r{n}"] = usual | {"file": file, "region": {"annulus": annulus}}
        return warnings_of(analysis_of(sections))

    assert "one exposure" in regions([0, 1], [0.9, 2])
    assert "one exposure" not in regions([0, 1], [1, 2])
