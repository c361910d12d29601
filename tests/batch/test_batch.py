import json
import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from astropy.table import Table
from hypothesis import given, settings
from hypothesis import strategies as st

from rgsbayes.batch.plan import load_batch
from rgsbayes.batch.script import shell_word
from rgsbayes.batch.tasks import folder_name
from rgsbayes.config.overrides import parse_assignments

pytestmark = pytest.mark.usefixtures("no_slurm")

RUNS = Path(__file__).parents[2] / "runs"
SEEDS = {"one": {"data.mock.seed": 1}, "two": {"data.mock.seed": 2}}
ODD_NAMES = [
    "A 1835",
    'it\'s "so"',
    "$(touch made) `touch made`",
    "two\nlines",
    "x\n#SBATCH --mem=1T",
    "../../made",
    "..",
    "/made",
    "collected.ecsv",
    "--force",
    "#1",
]


def collected(desk):
    return Table.read(desk.output / "collected.ecsv")


def best_flux(folder):
    return json.loads((folder / "fit.json").read_text())["parameters"]["line.flux"]["best"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "needs 'tasks', or 'shares'"),
        ({"task": SEEDS}, "Did you mean 'tasks'?"),
        ({"tasks": ["a"]}, "expected task names"),
        ({"tasks": {"a": 3}}, "tasks.a: expected overrides"),
        ({"tasks": {"a": {"output": "elsewhere"}}}, "tasks.a.output: a task writes in its folder"),
        ({"tasks": {"a": {}, "A": {}}}, "the folder of 'a'"),
        ({"tasks": {"a" * 300: {}}}, "too long for a folder"),
        ({"shares": 2}, "only bootstrap and calibrate"),
        ({"tasks": SEEDS, "command": "fitt"}, "Did you mean 'fit'?"),
        ({"tasks": SEEDS, "command": "fit --replicates 3"}, "No such option"),
        ({"tasks": SEEDS, "command": "fit -oelsewhere"}, "cannot hold --output"),
        ({"tasks": SEEDS, "command": "run --force"}, "cannot hold --force"),
        ({"tasks": SEEDS, "slurm": {"mem": "1G\ntouch made"}}, "slurm.mem: expected one line"),
        ({"tasks": SEEDS, "slurm": {"array": "1-9"}}, "'concurrent' limits"),
    ],
)
def test_bad_batch_files_are_refused_before_anything_is_written(desk, keys, message):
    status, text = desk.call("batch", desk.write(**keys))
    assert status == 2
    assert "many.yaml" in text
    assert message in text
    assert not desk.output.exists()


def test_bad_requests(desk):
    path = desk.write(tasks=SEEDS)
    for arguments, message in [
        (("batch", path, "--task", 0), "count 1 to 2"),
        (("batch", path, "--name", "twoo"), "Did you mean 'two'?"),
        (("batch", path, "--slurm"), "sbatch is not on the PATH"),
        (("batch", desk.run), "this is a run file"),
        (("collect", desk.folder), "no batch.json"),
    ]:
        status, text = desk.call(*arguments)
        assert (status, message in text) == (2, True), text


@settings(derandomize=True, database=None, deadline=None)
@given(st.lists(st.text("./%2EF~1a\n\\", min_size=1, max_size=6), min_size=2, unique=True))
def test_every_name_has_a_folder_of_its_own_inside_the_output(names):
    folders = {os.path.normpath(f"/out/{folder_name(name)}") for name in names}
    assert len(folders) == len(names)
    assert {Path(folder).parent for folder in folders} == {Path("/out")}


def test_bash_reads_back_each_word():
    words = [*ODD_NAMES, "Sérsic\t159\\", "'\\n'\r"]
    script = "printf '%s\\0' " + " ".join(map(shell_word, words))
    assert "\n" not in script
    printed = subprocess.run(["/bin/bash", "-c", script], capture_output=True, check=True).stdout
    assert printed.decode().split("\0")[:-1] == words


def test_overrides_reach_the_command_unchanged(desk):
    overrides = {"a": {"uniform": ["1", "2 keV"], "b": None}, "c": 'x "y"\\\n\t\xa0é, #: 0112'}
    batch = load_batch(desk.write(tasks={"t": overrides}))
    words = [each for each in batch.arguments(batch.tasks[0]) if each.startswith("--set=")]
    assert parse_assignments([each.removeprefix("--set=") for each in words]) == overrides


def test_odd_names_stay_text_and_inside_the_output(desk, tmp_path):
    path = desk.write(command="predict", tasks=dict.fromkeys(ODD_NAMES))
    status, text = desk.call("batch", path, "--slurm", "--dry-run")
    assert status == 0
    assert "MaxArraySize to be 1001" in text
    lines = (desk.output / "batch.slurm" / "array-1.sbatch").read_text().splitlines()
    assert [line.split("=")[0] for line in lines if line.startswith("#SBATCH")] == [
        "#SBATCH --job-name",
        "#SBATCH --open-mode",
        "#SBATCH --array",
    ]
    for name in ODD_NAMES:
        assert desk.call("batch", path, f"--name={name}")[0] == 0
    assert len(list(desk.output.glob("*/predicted.ecsv"))) == len(ODD_NAMES)
    assert desk.call("collect", desk.output)[0] == 0
    expected = [repr(name) if "#" in name else name for name in ODD_NAMES]
    assert list(collected(desk)["task"]) == expected
    assert list(tmp_path.iterdir()) == [desk.folder]
    assert {each.name for each in desk.folder.iterdir()} == {"line.yaml", "many.yaml", "many"}


def test_one_task_by_index_and_collect_names_the_rest(desk):
    path = desk.write(command="fit", tasks=SEEDS | {"typo": {"lime.flux": 1}})
    assert desk.call("batch", path, "--task", 2, "--workers", 1)[0] == 0
    assert desk.call("batch", path, "--task", 3)[0] == 2
    desk.call("fit", desk.run, "--set", "data.mock.seed=2", "-o", "alone", "--workers", 1)
    status, text = desk.call("collect", desk.output)
    assert status == 1
    assert "Task 1, one: missing" in text
    assert "Task 3, typo: bad input" in text
    assert "Did you mean 'line'?" in text
    table = collected(desk)
    assert table.colnames[:5] == ["task", "parameter", "median", "sd", "status"]
    assert list(table["status"]) == ["missing", "converged", "bad input"]
    assert table["best"][1] == best_flux(Path("alone"))
    assert np.isnan(table["best"][[0, 2]]).all()

    assert "already finished" in desk.call("batch", path, "--task", 2)[1]
    (desk.output / "two" / "fit.json").write_text("{")
    assert "Task 2, two: failed" in desk.call("collect", desk.output)[1]
    (desk.output / "two" / "fit.json").unlink()
    assert "Task 2, two: missing" in desk.call("collect", desk.output)[1]


@pytest.mark.parametrize(
    ("command", "file", "sign"),
    [
        ("fit", "fit.json", "doubt"),
        pytest.param("run --no-report", "summary.json", "upper_limit", marks=pytest.mark.slow),
    ],
)
def test_the_table_tells_a_limit_from_a_measurement(desk, command, file, sign):
    tasks = {"bright": {}, "absent": {"line.flux": {"uniform": [0, 6e-4], "value": 0}}}
    path = desk.write(command=command, tasks=tasks)
    for name in tasks:
        assert desk.call("batch", path, "--name", name, "--workers", 1)[0] == 0
    assert desk.call("collect", desk.output)[0] == 0
    bright, absent = collected(desk).filled("") if sign == "doubt" else collected(desk)
    stored = json.loads((desk.output / "absent" / file).read_text())["parameters"]["line.flux"]
    assert absent[sign] == stored[sign]
    assert str(bright[sign]) in ("", "nan")
    assert bright["sd_total"] > 2 * bright["sd"], "the area is uncertain by more than the counts"


def test_lines_are_sought_in_each_task(desk):
    tasks = {"missed": {"truth": {"line.flux": 3e-4}, "line.flux": 0}}
    path = desk.write(command="lines --simulations 200", tasks=tasks)
    assert desk.call("batch", path, "--task", 1, "--workers", 1)[0] == 0
    found = Table.read(desk.output / "missed" / "lines.ecsv")
    assert found["wavelength"][found["significance"].argmax()] == pytest.approx(18.97, abs=0.02)
    assert desk.call("collect", desk.output)[0] == 0


def test_merged_shares_equal_one_bootstrap(desk):
    path = desk.write(command="bootstrap --replicates 7", shares=3)
    for index in (3, 1):
        assert desk.call("batch", path, "--task", index, "--workers", 1)[0] == 0
    status, text = desk.call("collect", desk.output)
    assert (status, collected(desk)["status"][0]) == (1, "incomplete")
    assert "Task 2, line 2/3: missing" in text
    assert desk.call("batch", path, "--name", "line 2/3", "--workers", 1)[0] == 0
    assert desk.call("collect", desk.output)[0] == 0

    desk.call("bootstrap", desk.run, "--replicates", 7, "-o", "whole", "--workers", 1)
    files = Path("whole/bootstrap-replicates").glob("0*.json")
    fits = [json.loads(each.read_text())["best"][0] for each in files]
    (row,) = collected(desk)
    assert (row["task"], row["parameter"], row["status"]) == ("line", "line.flux", "done")
    assert row["median"] == np.median(fits)
    assert row["sd"] == pytest.approx(np.std(fits, ddof=1), rel=1e-12)


@pytest.mark.parametrize(("name", "count"), [("cluster-sample", 4), ("bootstrap-array", 20)])
def test_the_examples_are_valid(desk, name, count):
    arguments = ("--slurm", "--dry-run", "--output", "out")
    status, text = desk.call("batch", RUNS / f"{name}.yaml", *arguments)
    assert status == 0
    assert f"#SBATCH --array=1-{count}" in text
    subprocess.run(["/bin/bash", "-n", "out/batch.slurm/array-1.sbatch"], check=True)
    assert [each.name for each in Path("out").iterdir()] == ["batch.slurm"]


def test_workers_keep_to_the_grant(desk, monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "1")
    status, text = desk.call("check", desk.run, "--workers", 64)
    assert status == 0
    assert "--workers 64 is cut to the scheduler's grant of 1" in text


@pytest.mark.slow
def test_local_processes_do_only_what_is_left(desk):
    tasks = SEEDS | {"typo": {"lime.flux": 1}}
    status, text = desk.call("batch", desk.write(command="fit", tasks=tasks), "--workers", 2)
    assert status == 2
    assert "Tasks: 2 done, 1 bad input" in text
    first, second = (best_flux(desk.output / name) for name in SEEDS)
    assert first != second
    status, text = desk.call("batch", desk.write(command="fit", tasks=SEEDS))
    assert (status, "Starting 0 of 2" in text) == (0, True)


@pytest.mark.slow
def test_a_changed_task_is_refused_until_forced(desk):
    def with_seed(seed):
        return desk.write(command="bootstrap --replicates 2", tasks={"a": {"data.mock.seed": seed}})

    assert desk.call("batch", with_seed(1), "--task", 1, "--workers", 1)[0] == 0
    before = (desk.output / "a" / "bootstrap.json").read_bytes()
    status, text = desk.call("batch", with_seed(2), "--task", 1, "--workers", 1)
    assert (status, "data.mock.seed: 1 → 2" in text) == (2, True)
    assert desk.call("collect", desk.output)[0] == 1
    assert np.isnan(collected(desk)["sd"][0])
    assert desk.call("batch", with_seed(2), "--force", "--workers", 1)[0] == 0
    assert (desk.output / "a.~1~" / "bootstrap.json").read_bytes() == before
    assert desk.call("collect", desk.output)[0] == 0


@pytest.mark.slow
def test_a_signal_stops_the_batch_and_its_tasks(desk):
    gated, gate = desk.gated()
    path = desk.write(command="fit", tasks={"held": gated, "later": {}})
    process = desk.start("batch", path, "--workers", 1)
    try:
        desk.wait_until(gate.with_name("waiting").exists)
        assert "Task 1, held: running" in desk.call("collect", desk.output)[1]
        assert "another job is writing" in desk.call("batch", path, "--task", 1)[1]
    finally:
        process.send_signal(signal.SIGTERM)
    assert desk.finish(process)[0] == 143
    desk.call("collect", desk.output)
    assert list(collected(desk)["status"]) == ["interrupted", "missing"]
