"""Simulated data sets as SAS event lists."""

from pathlib import Path

from rgsbayes.errors import InputError
from rgsbayes.instruments.registry import KINDS
from rgsbayes.likelihood.problem import Problem
from rgsbayes.results.store.files import staging


def write_simulation(problem: Problem, folder: Path) -> list[Path]:
    """Write each camera's event list, and the RGS's exposure maps. Earlier ones are set aside."""
    simulated = [data for data in problem.data.values() if data.is_simulated]
    if not simulated:
        kinds = "' or '".join(name for name, kind in KINDS.items() if kind.settings.is_simulated)
        raise InputError(f"{problem.run.path}: no data set has 'kind: {kinds}'")
    with staging(folder) as scratch:
        source = problem.run.source
        written = [path for data in simulated for path in data.write_events(scratch, source)]
    return [folder / path.name for path in written]
