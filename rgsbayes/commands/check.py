"""What ``check`` shows of the data: a table, and the figures of ``--plot``."""

from pathlib import Path

from rgsbayes.commands.common.folder import make_writable
from rgsbayes.likelihood.problem import Problem
from rgsbayes.results.store.files import write_new
from rgsbayes.source.components.free_form import free_forms


def data_rows(problem: Problem) -> list[dict[str, object]]:
    """A row for each camera and order. Several data sets also show their files and angles."""
    rows, more = problem.describe(), {name: dict[str, object]() for name in problem.data}
    for name, settings in problem.run.data.items() if len(more) > 1 else ():
        if isinstance(file := dict(settings.entries()).get("file"), Path):
            more[name]["file"] = file.name
        if (axis := settings.dispersion()) and axis.position_angle_deg is not None:
            more[name]["position_angle"] = axis.position_angle_deg
    return [row | more[str(row["dataset"])] for row in rows]


def gas_lines(problem: Problem) -> list[str]:
    """For free-form gas, whose parameters no table lists."""
    return [
        f"{gas.name} has {len(gas.latent_names)} free emission measures."
        for gas in free_forms(problem.run.source.components)
    ]


def write_selection_plots(problem: Problem, folder: Path) -> list[Path]:
    """Earlier files with other content are set aside."""
    from rgsbayes.results.plots.selection_plots import selection_charts  # slow to import

    views = [view for data in problem.data.values() for view in data.selection_views()]
    paths: list[Path] = []
    for number, chart in enumerate(selection_charts(views)):
        path = folder / f"{chart.name}.png"
        paths.append(path.with_stem(f"{chart.name}-{number}") if path in paths else path)
        make_writable(folder)
        write_new(paths[-1], chart.files(["png"])["png"])
    return paths
