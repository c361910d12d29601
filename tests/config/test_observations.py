"""Many data sets from a pattern or a table."""

import re

import astropy.units as u
import pytest
from astropy.table import Table
from sas_files import spectrum_table, table, write

import rgsbayes
from rgsbayes import InputError
from rgsbayes.config.run import load_run

MODEL = {"components": {"law": {"kind": "power_law", "index": 2, "norm": 1e-3}}}
OBSERVATIONS = ("0046340101", "0406200101")
PATTERN = {"kind": "spectrum", "file": "*/P*R?S004SRSPEC1003.FIT"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Two observations with two cameras each. Only the first has a product with its angle."""
    root = tmp_path / "odd [name]"
    for number in OBSERVATIONS:
        (root / number).mkdir(parents=True)
        for camera in (1, 2):
            for product in ("SRSPEC", "BGSPEC"):
                spectrum = spectrum_table(OBS_ID=number, INSTRUME=f"RGS{camera}")
                write(root / number / f"P{number}R{camera}S004{product}1003.FIT", spectrum)
    first = OBSERVATIONS[0]
    for name, number, angle in (("A", "0999999999", 10.0), ("B", first, 123.4)):
        events = table("EVENTS", {"X": ("E", [1.0])}, OBS_ID=number, PA_PNT=angle)
        write(root / first / f"P{first}M1S001MIEVLI000{name}.FIT", events)
    monkeypatch.chdir(root)
    return root


def load(keys, overrides=None):
    return load_run({"model": MODEL, "data": {"cen": keys}}, overrides)


def test_a_pattern_gives_a_data_set_for_each_file_with_its_own_partners(folder):
    run = load(PATTERN | {"background": "*/P*R?S*BGSPEC1003.FIT", "scale": {"normal": [1, 0.1]}})
    assert list(run.data) == [
        f"cen_{number}_{camera}" for number in OBSERVATIONS for camera in "12"
    ]
    for each in run.data.values():
        assert each.background == each.file.with_name(each.file.name.replace("SRSPEC", "BGSPEC"))
    assert [each.name for each in run.parameters.free] == [f"{name}.scale" for name in run.data]
    assert load_run(run.resolved).resolved == run.resolved
    assert len(load(PATTERN | {"file": "**/*R[2-9]*SRSPEC*"}).data) == 2


def test_an_angle_comes_from_another_product_of_the_same_observation():
    run = load(PATTERN)
    angles = [each.dispersion().position_angle_deg for each in run.data.values()]
    assert angles == [123.4, 123.4, None, None]
    assert "123.40°, is that of P0046340101M1S001MIEVLI000B.FIT" in run.notes[0]
    given = load(PATTERN | {"position_angle": 7})
    assert {each.position_angle_deg for each in given.data.values()} == {7}


def test_an_override_acts_on_all_or_on_one():
    changes = {"cen_0046340101_2.scale": 1.1, "cen.scale": 0.9, "data.cen_0406200101_1": None}
    values = load(PATTERN, changes).parameters.values()
    assert [value for name, value in values.items() if name.endswith("scale")] == [0.9, 1.1, 0.9]


ROWS = [
    ["name", "file", "position_angle", "selection.wavelength", "Remarks"],
    ["old", "../0046340101/P0046340101R1S004SRSPEC1003.FIT", "-", "-", "flares"],
    ["new", "../0406200101/*R?S004SRSPEC*", "45.5", '"[10, 12]"', "-"],
]
TEXTS = {
    "commas": "\n".join(map(",".join, ROWS)),
    "spreadsheet": "\ufeff" + "".join(";".join(row).replace(";-", ";") + ";\r\n" for row in ROWS),
    "tabs": "\n".join(map("\t".join, ROWS)).replace('"', ""),
    "spaces": "# Centaurus\n\n" + "\n".join(map("   ".join, ROWS)).replace('"', ""),
}


@pytest.mark.parametrize("style", TEXTS)
def test_a_table_gives_each_row_its_own_keys(folder, style):
    (folder / "lists").mkdir()
    (folder / "lists" / "all.txt").write_text(TEXTS[style], "utf-8", newline="")
    run = load({"kind": "spectrum", "table": "lists/all.txt", "selection": {"bin_width": 1}})
    found = {
        name: (each.position_angle_deg, each.selection.wavelength_aa, each.selection.bin_width_aa)
        for name, each in run.data.items()
    }
    assert found == {
        "cen_old": (123.4, None, 1),
        "cen_new_1": (45.5, (10, 12), 1),
        "cen_new_2": (45.5, (10, 12), 1),
    }


def test_an_astropy_table_and_its_file_keep_their_units():
    rows = Table({"exposure": [1, 2] * u.ks, "position_angle": [0, 1800] * u.arcmin})
    rows.write("plan.ecsv")
    for given in (rows, "plan.ecsv"):
        data = load({"kind": "simulated", "table": given}).data
        assert list(data) == ["cen_1", "cen_2"]
        assert (data["cen_2"].exposure_s, data["cen_2"].position_angle_deg) == (2000, 30)


@pytest.mark.parametrize(
    ("keys", "text", "message"),
    [
        ({"file": "*.pha"}, "", "data.cen.file: no file matches"),
        (PATTERN | {"response": "*/P*R?S004RSPMAT1003.FIT"}, "", "response: for .*no file matches"),
        ({"file": "*/P*R1S004SRSPEC1003.FIT", "background": "*/P*R*BGSPEC*"}, "", "both match"),
        ({"table": "t.csv"}, "file,angel\n*/*SRSPEC*,3", "t.csv, line 2: .*angel: unknown key"),
        ({"table": "t.csv"}, "file,xpsfincl\nnone.pha,90", "t.csv, line 2: .*there is no file"),
        ({"table": "t.csv"}, "file,xpsfincl\na.pha,90,5", "line 2: 3 values, but 2"),
        ({"table": "t.csv"}, "file order xpsfincl\na.pha 90", "line 2: 2 values, but 3"),
        ({"table": "t.csv"}, "a.pha,90\nb.pha,95", "first line must name the columns"),
        ({"table": "t.csv"}, "file\nnörd.pha", "Save it as UTF-8"),
        ({"table": "t.csv"}, "file", "a row for each data set"),
        ({"table": "t.csv"}, "name,file\na,x.pha\na,y.pha", "two data sets would be named"),
    ],
)
def test_a_mistake_is_named(folder, keys, text, message):
    (folder / "t.csv").write_text(text, "cp1252")
    with pytest.raises(InputError, match=message):
        load({"kind": "spectrum"} | keys)


def test_real_spectra_by_pattern_are_those_named_singly(real_data):
    stem = str(real_data / "rgs" / "P0871591801R1S004")
    single = {"file": f"{stem}SRSPEC1003.FIT.gz", "background": f"{stem}BGSPEC1003.FIT.gz"}
    pattern = {key: name.replace("R1S004", "R?S*") for key, name in single.items()}
    one, other = (
        rgsbayes.load({"model": MODEL, "data": {"mrk": {"kind": "spectrum"} | keys}}).data
        for keys in (single, pattern)
    )
    assert list(other["dataset"]) == ["mrk"]
    assert list(one["counts"]) == list(other["counts"])


@pytest.mark.slow
def test_check_lists_the_files_and_their_angles(folder, cli):
    plan = {"kind": "simulated", "table": [{"position_angle": 30}, {"position_angle": 77.5}]}
    rgsbayes.load({"model": MODEL, "data": {"plan": plan | {"exposure": 100}}}).save("plan.yaml")
    assert cli("simulate", "plan.yaml", "--workers", 1)[0] == 0
    real = "data={seen: {kind: events, file: plan/*R2*EVENLI*, exposure_map: plan/*R2*EXPMAP*}}"
    status, printed = cli("check", "plan.yaml", "--set", real)
    assert status == 0, printed
    assert re.search(r"seen_plan_2\w* .* plan_2_\S+EVENLI0000.FIT +77.5", printed)
