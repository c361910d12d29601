import gzip
import os
import shutil

import numpy as np
import pytest
from ruamel.yaml import YAML
from sas_files import spectrum_table, table, write
from small_run import write_run

from rgsbayes.commands.starter.pairing import Pairing
from rgsbayes.config.run import load_run

HC = 12.39841984


def spectrum(path, kind="TOTAL", **keywords):
    errors = {"STAT_ERR": ("E", [1] * 5)} if kind == "NET" else {}
    return write(path, spectrum_table(errors, HDUCLAS2=kind, **keywords))


def response(path, start_aa=10.0, **keywords):
    edges = HC / (start_aa + 0.5 * np.arange(6))
    bounds = {"CHANNEL": ("I", range(1, 6)), "E_MIN": ("E", edges[1:]), "E_MAX": ("E", edges[:-1])}
    rows = {"ENERG_LO": ("E", edges[1:]), "ENERG_HI": ("E", edges[:-1]), "N_GRP": ("I", [1] * 5)}
    rows |= {"F_CHAN": ("I", range(1, 6)), "N_CHAN": ("I", [1] * 5), "MATRIX": ("E", [50] * 5)}
    header = {"INSTRUME": "RGS1", "RFLORDER": 1} | keywords
    return write(path, table("MATRIX", rows, **header), table("EBOUNDS", bounds))


def paired(folder):
    """File names by data set and key, and the reason for each other file."""
    found = Pairing(folder)
    data = {
        name: {key: getattr(item, "name", item) for key, item in each.items() if key != "kind"}
        for name, each in found.data.items()
    }
    return data, {str(path.relative_to(folder)): why for path, why in found.unused.items()}


def test_the_starter_files_pass_check(cli, tmp_path):
    assert cli("init", tmp_path / "new")[0] == 0
    status, text = cli("check", tmp_path / "new" / "run.yaml")
    assert status == 0
    assert "icm.temperature.kT" in text


def test_nothing_is_overwritten(cli, tmp_path):
    (tmp_path / "model.yaml").write_text("mine")
    status, text = cli("init", tmp_path)
    assert (status, "model.yaml: already there" in text) == (2, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_folder_without_data_is_refused_before_anything_is_written(cli, tmp_path):
    (tmp_path / "notes.txt").write_text("x")
    status, text = cli("init", tmp_path / "new", "--from", tmp_path)
    assert status == 2
    assert "notes.txt: not a FITS file" in text
    assert not (tmp_path / "new").exists()


def test_products_are_paired_by_camera_exposure_and_order(tmp_path):
    expected = {}
    for camera, exposure, order in [(1, "S004", 1), (1, "S004", 2), (1, "U004", 1), (2, "S005", 1)]:
        stem, header = f"P0123456789R{camera}{exposure}", {"INSTRUME": f"RGS{camera}"}
        header["RFLORDER"] = order
        spectrum(tmp_path / f"{stem}SRSPEC{order}003.FTZ", "NET", **header)
        spectrum(tmp_path / f"{stem}MBSPEC{order}000.FTZ", "BKG", **header)
        expected[f"0123456789_R{camera}_{exposure}_o{order}"] = {
            "file": spectrum(tmp_path / f"{stem}SBSPEC{order}003.FTZ", **header).name,
            "response": response(tmp_path / f"{stem}RSPMAT{order}003.FTZ", **header).name,
            "background": spectrum(tmp_path / f"{stem}BGSPEC{order}003.FTZ", "BKG", **header).name,
        }
    data, unused = paired(tmp_path)
    assert data == expected
    assert sorted(name[17:23] for name in unused) == ["MBSPEC"] * 4 + ["SRSPEC"] * 4
    assert "same photons as P0123456789R2S005SBSPEC" in unused["P0123456789R2S005SRSPEC1003.FTZ"]


def test_renamed_files_are_known_by_their_headers(tmp_path):
    for name, number in (("a", "0000000001"), ("b", "0000000002")):
        spectrum(tmp_path / f"{name}.pi", OBS_ID=number, XPROC0="rgsregions xpsfincl=90 x=1")
    response(tmp_path / "1.rmf", OBS_ID="0000000002")
    response(tmp_path / "whose.rmf")
    data, unused = paired(tmp_path)
    assert data == {
        "0000000001_R1_o1": {"file": "a.pi", "xpsfincl": 90},
        "0000000002_R1_o1": {"file": "b.pi", "response": "1.rmf", "xpsfincl": 90},
    }
    assert list(unused) == ["whose.rmf"]


def test_a_combined_spectrum_does_not_count_its_parts_again(tmp_path):
    combined = {"OBS_ID": "0000000003", "CREATOR": "rgscombine (rgscombine-1.4)"}
    spectrum(tmp_path / "all.pi", **combined)
    response(tmp_path / "combined.rmf", **combined)
    assert paired(tmp_path)[0] == {
        "0000000003_R1_o1": {"file": "all.pi", "response": "combined.rmf"}
    }
    spectrum(tmp_path / "part.pi", OBS_ID="0000000001")
    data, unused = paired(tmp_path)
    assert data == {"0000000001_R1_o1": {"file": "part.pi"}}
    assert "same photons as part.pi" in unused["all.pi"]


def test_exposure_numbers_header_links_and_shared_names_pair_files(tmp_path):
    header = {"OBS_ID": "0000000001", "RESPFILE": "/elsewhere/x.rmf", "EXP_ID": "0000000001004"}
    spectrum(tmp_path / "a.pi", **header)
    spectrum(tmp_path / "b.pi", OBS_ID="0000000001", EXP_ID="0000000001007")
    for name in ("b.rmf", "x.rmf"):
        response(tmp_path / name)
    assert paired(tmp_path) == (
        {
            "0000000001_R1_004_o1": {"file": "a.pi", "response": "x.rmf"},
            "0000000001_R1_007_o1": {"file": "b.pi", "response": "b.rmf"},
        },
        {},
    )


def test_a_file_name_in_another_encoding_is_listed(cli, tmp_path):
    spectrum(tmp_path / "a.pi")
    try:
        (tmp_path / os.fsdecode(b"S\xe9rsic.txt")).touch()
    except OSError:
        pytest.skip("this file system takes only UTF-8 names")
    status, text = cli("init", tmp_path / "new", "--from", tmp_path)
    assert (status, "rsic.txt: a run file cannot hold this path" in text) == (0, True)


def test_every_other_file_is_named_with_its_reason(tmp_path):
    stem = "P0123456789R1S004"
    used = spectrum(tmp_path / f"{stem}SRSPEC1003.FIT")
    (tmp_path / "pps").mkdir()
    (tmp_path / "pps" / f"{used.stem}.FTZ").write_bytes(gzip.compress(used.read_bytes()))
    (tmp_path / f"{stem}BGSPEC1003.FIT").write_bytes(used.read_bytes()[:4000])
    response(tmp_path / f"{stem}RSPMAT1003.FIT", start_aa=11)
    response(tmp_path / f"{stem}RSPMAT1001.FIT")
    spectrum(tmp_path / "mos.pi", INSTRUME="EMOS1")
    shutil.copy(used, tmp_path / f"{used.name}.~1~")
    (tmp_path / "gone").symlink_to("nowhere")
    data, unused = paired(tmp_path)
    assert data == {"0123456789_R1_S004_o1": {"file": used.name}}
    reasons = {
        f"pps/{used.stem}.FTZ": "same photons",
        f"{stem}BGSPEC1003.FIT": "truncated",
        f"{stem}RSPMAT1003.FIT": "its channel grid",
        f"{stem}RSPMAT1001.FIT": "no data set",
        "mos.pi": "its response was not found",
        f"{used.name}.~1~": "backup",
        "gone": "not a regular file",
    }
    assert unused.keys() == reasons.keys()
    assert all(reasons[name] in unused[name] for name in reasons), unused


def test_simulated_event_lists_give_a_run_that_can_be_moved(cli, tmp_path):
    work = tmp_path / "a: [b] #é"
    second = "data.again={kind: simulated, exposure: 5 ks}"
    assert cli("simulate", write_run(tmp_path), "-o", work / "sas", "--set", second)[0] == 0
    spectrum(work / "sas" / "extracted.pi")
    status, text = cli("init", work, "--from", work / "sas")
    assert status == 0
    assert "extracted.pi: it may hold the same photons" in text
    run_file = work.rename(tmp_path / "moved") / "run.yaml"
    data = load_run(run_file).data
    assert list(data) == [f"{name}_R{n}_S00{n}" for name in ("again", "mock") for n in (1, 2)]
    for each in data.values():
        assert each.exposure_map.name == each.file.name.replace("EVENLI", "EXPMAP")
    assert cli("check", run_file)[0] == 0


def test_the_real_folder(cli, real_data, tmp_path):
    status, text = cli("init", tmp_path, "--from", real_data / "rgs")
    assert status == 0
    assert "Warning: these data are of Mkn 421" in text
    data = YAML().load(tmp_path / "run.yaml")["data"]
    assert [list(each)[2:] for each in data.values()] == [["response"], ["background"]]
    for path in (real_data / "rgs").iterdir():
        assert (f"Not used: {path}" in text) != (str(path) in str(data))
    assert cli("check", tmp_path / "run.yaml")[0] == 0
