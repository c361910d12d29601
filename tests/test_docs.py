"""The examples and links of the README and of every page of the manual."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from textwrap import dedent

import pytest
from ruamel.yaml import YAML
from sas_files import spectrum_table, write
from typer.main import get_command

from rgsbayes.batch.plan import load_batch
from rgsbayes.cli.main import app
from rgsbayes.commands.starter.write import write_starter
from rgsbayes.config.run import load_run
from rgsbayes.syntax.text import Origin
from rgsbayes.syntax.yaml_file import parse_yaml

ROOT = Path(__file__).parents[1]
PAGES = {
    page: page.read_text(encoding="utf-8")
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}


TUTORIAL = ROOT / "docs" / "tutorial.md"


def blocks(language, pages=PAGES):
    return {
        f"{page.name}-{number}": dedent(block)
        for page in pages
        for number, block in enumerate(re.findall(rf"(?s)```{language}\n(.*?)```", PAGES[page]), 1)
    }


def commands(pages=PAGES):
    pattern = r"(?<![\w.-])rgsbayes ([a-z][^&#\n]*)"
    return [
        command
        for block in blocks("(?:sh|console)", pages).values()
        for command in re.findall(pattern, block.replace("\\\n", ""))
    ]


EXAMPLES = blocks("ya?ml")


@pytest.fixture
def folder(tmp_path):
    """A copy of runs/, beside models/, with the models and the starter files in it as well."""
    shutil.copytree(ROOT / "models", tmp_path / "models")
    shutil.copytree(ROOT / "models", tmp_path / "runs")
    for path in filter(Path.is_file, (ROOT / "runs").iterdir()):
        shutil.copy(path, tmp_path / "runs")
    write_starter(tmp_path / "runs")
    return tmp_path / "runs"


def make_data_files(text, folder):
    """Data files only have to exist, but a background is read to see whether it is a template."""
    (folder / "vprof.dat").write_text("-0.1 0\n0 0.5\n0.1 1\n", encoding="utf-8")
    for name in re.findall(r"[\w./-]+\.(?:FIT|FTZ|fits|pha|arf|rmf|reg|ecsv)\b", text):
        path = (folder / name).resolve()
        if path.is_relative_to(folder.parent.resolve()) and not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            write(path, spectrum_table())


@pytest.mark.parametrize("name", EXAMPLES)
def test_whole_files_load_and_fragments_are_yaml(folder, name):
    text, path = EXAMPLES[name], folder / "example.yaml"
    content = parse_yaml(text, Origin(name, folder, line=1))
    assert isinstance(content, dict)
    path.write_text(text, encoding="utf-8")
    make_data_files(text, folder)
    if {"model", "data"} <= content.keys():
        assert list(load_run(path).data) == list(content["data"])
    elif "components" in content:
        run = {"model": path.name, "data": {"mock": {"kind": "simulated", "exposure": 1000}}}
        YAML().dump(run, folder / "whole.yaml")
        assert len(load_run(folder / "whole.yaml").source.components) == len(content["components"])
    elif "run" in content:
        if not (run_file := folder / content["run"]).exists():  # it stands for the reader's own
            shutil.copy(folder / "demo.yaml", run_file)
        assert load_batch(path).tasks


@pytest.mark.parametrize("line", commands())
def test_commands_and_their_options_exist(line):
    command, words = get_command(app), shlex.split(re.sub(r"\$\w+", "1", line))
    while hasattr(command, "commands"):
        command = command.commands[words.pop(0)]
    assert command.make_context(command.name, words).params


@pytest.mark.slow
def test_the_python_examples_run_in_turn(folder, monkeypatch):
    """The README's comes first, and makes the result that the others open."""
    monkeypatch.chdir(folder.parent)
    monkeypatch.setenv("MPLBACKEND", "agg")
    for name, code in blocks("python", [page for page in PAGES if page != TUTORIAL]).items():
        done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
        assert done.returncode == 0, f"{name}: {done.stderr}"
    assert (folder / "demo" / "report.html").exists()
    assert Path("iron.pdf").exists()


@pytest.mark.long
def test_the_tutorial_leads_to_a_figure_and_a_table(folder, monkeypatch, cli):
    monkeypatch.chdir(folder.parent)
    monkeypatch.setenv("MPLBACKEND", "agg")
    for line in commands([TUTORIAL]):
        status, printed = cli(*shlex.split(line))
        assert status == 0, printed
    assert "All checks pass" in printed
    script = "\n".join(blocks("python", [TUTORIAL]).values())
    subprocess.run([sys.executable, "-c", script], check=True)
    assert Path("cluster.pdf").read_bytes().startswith(b"%PDF")
    assert r"$kT_\mathrm{core}$ & $1." in Path("parameters.tex").read_text(encoding="utf-8")


def test_the_contents_list_every_page_and_notebook():
    docs = ROOT / "docs"
    pages = {*docs.glob("*.md"), *docs.glob("notebooks/*.ipynb")} - {docs / "index.md"}
    listed = re.findall(r"^\| \[.*?\]\((.*?)\)", PAGES[docs / "index.md"], re.MULTILINE)
    assert sorted(docs / each for each in listed) == sorted(pages)


def test_the_reference_lists_every_command():
    listed = re.findall(r"^\| `([a-z]+) ", PAGES[ROOT / "docs" / "commands.md"], re.MULTILINE)
    assert sorted(listed) == sorted(get_command(app).commands)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", PAGES[page]):
        path = (page.parent / target).resolve() if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
            assert anchor in anchors, f"{target}#{anchor}"
