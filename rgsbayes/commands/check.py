"""The figures of ``check --plot``."""

from pathlib import Path

from rgsbayes.commands.common.folder import make_writable
from rgsbayes.likelihood.problem import Problem
from rgsbayes.results.plots.selection_plots import selection_charts
from rgsbayes.results.store.files import write_new


def write_selection_plots(problem: Problem, folder: Path) -> list[Path]:
    """Earlier files with other content are set aside."""
    views = [view for data in problem.data.values() for view in data.selection_views()]
    paths: list[Path] = []
    for number, chart in enumerate(selection_charts(views)):
        path = folder / f"{chart.name}.png"
        paths.append(path.with_stem(f"{chart.name}-{number}") if path in paths else path)
        make_writable(folder)
        write_new(paths[-1], chart.files()["png"])
    return paths
