"""A program that was written against a release keeps working."""

import json
import subprocess
import sys
from pathlib import Path
from pkgutil import resolve_name

import interface
import pytest

ROOT = Path(__file__).parents[1]
RELEASED = json.loads((ROOT / "tests" / "stored" / "interface-0.1.0.json").read_text("utf-8"))

#: What the manual of version 0.1.0 names besides the public API.
IN_THE_MANUAL = {
    "compiled": "kernel step",
    "config.data": "DataSet ImagerData",
    "config.overrides": "apply_override",
    "config.run": "load_run SourceModel",
    "errors": "InputError",
    "instrument.interface": "Instrument",
    "instrument.steps": "propagate",
    "observation.fits_file": "open_fits",
    "random": "stream_key",
    "results.merge": "merge_replicates",
    "source.model": "SourceModel",
    "statistics.cvm": "DIRECTIONS",
    "workflow.datasets.base": "DataSet",
    "workflow.datasets.imager": "ImagerSet",
    "workflow.datasets.loading": "Loader",
    "workflow.derived": "derive",
    "workflow.job": "Job",
    "workflow.problem": "Problem Problem.likelihood",
    "workflow.run": "run_posterior",
    "workflow.views": "series_of",
}


@pytest.mark.parametrize(("module", "names"), IN_THE_MANUAL.items())
def test_the_names_in_the_manual_import(module, names):
    for name in names.split():
        assert resolve_name(f"rgsbayes.{module}:{name}") is not None


def test_an_old_script_runs():
    script = f"""
import rgsbayes
from rgsbayes.config.run import load_run
from rgsbayes.workflow.derived import derive
assert rgsbayes.workflow.problem.Problem and rgsbayes.random.stream_key(1)
run = load_run({str(ROOT / "runs" / "demo.yaml")!r})
print(derive(run.source, [run.parameters.values()]).draws["icm.O/Fe"][0])
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert float(printed) == pytest.approx(0.4 / 0.6)


def test_what_never_was_does_not_import():
    with pytest.raises(ModuleNotFoundError):
        __import__("rgsbayes.workflow.nothing")


def test_python_signatures_only_grow():
    now = interface.signatures()
    for name, arguments in RELEASED["python"].items():
        assert now[name][: len(arguments)] == arguments, name
        assert all("=" in new or new[:2] == "**" for new in now[name][len(arguments) :]), name


def test_commands_keep_their_flags():
    now = interface.commands()
    for name, flags in RELEASED["commands"].items():
        assert set(flags) <= set(now[name]), name


def test_yaml_keeps_its_words():
    now = interface.yaml_words(ROOT / "docs" / "schema")
    for name, words in RELEASED["yaml"].items():
        assert set(words) <= set(now[name]), name
