"""Expected data at the parameters' values."""

from pathlib import Path

import numpy as np
from astropy.table import Table, vstack

from rgsbayes.commands.common.components import by_component
from rgsbayes.forward.emission import Emission
from rgsbayes.likelihood.joint import JointLikelihood
from rgsbayes.likelihood.problem import Problem
from rgsbayes.results.store.files import superseding
from rgsbayes.source.parameter import Values

FORMAT = 1
_UNITS = {
    "cross_dispersion": "arcmin",
    "wavelength": "Angstrom",
    "radius": "arcmin",
    "energy": "keV",
}


def prediction_table(problem: Problem, likelihood: JointLikelihood, values: Values) -> Table:
    """A row a bin: the data, and the source and background that are expected there.

    ``error`` is the data's standard deviation if the model is true, and ``source.NAME`` the part
    of ``source`` that a component gives. With several instruments, a row is masked in the columns
    of the others.
    """
    emission, parts = Emission(problem.run.source, values), []
    shares = by_component(likelihood, values)
    for name, data in problem.data.items():
        model, size = likelihood.models[name], data.size
        source = model.source(emission).astype(float)
        background = np.zeros_like(source) + model.background(values)
        parts.append(
            {
                "dataset": np.full(size, name),
                **data.rows,
                "observed": data.statistic.observed[:size],
                "source": source[:size],
                "background": background[:size] + data.statistic.background(source + background),
                "error": np.sqrt(data.statistic.variance(source + background))[:size],
                **{f"source.{owner}": own[:size] for owner, own in shares[name].items()},
            }
        )
    meta = {
        "format": FORMAT,
        "units": {name: data.unit for name, data in problem.data.items()},
        "calibration": problem.calibration,
        "parameters": dict(values),
        "notes": list(problem.notes),
    }
    units = {f"{stem}_{end}": unit for stem, unit in _UNITS.items() for end in ("lo", "hi")}
    table = vstack([Table(part) for part in parts])
    last = ["observed", "source", "background", "error"]
    last += [f"source.{each.name}" for each in problem.run.source.components]
    names = [*(name for name in table.colnames if name not in last), *last]
    return Table(table[names], units={name: units.get(name) for name in names}, meta=meta)


def given_values(problem: Problem) -> Values:
    """The run file's values. The problem gets a note of any that are only their prior's median."""
    parameters = problem.run.parameters
    if names := ", ".join(parameters.guessed()):
        problem.notes.append(f"With no 'value', these take their prior's median: {names}.")
    return parameters.values()


def write_prediction(problem: Problem, folder: Path) -> Path:
    """Write ``predicted.ecsv``. An earlier one is set aside."""
    path = folder / "predicted.ecsv"
    table = prediction_table(problem, problem.likelihood(), given_values(problem))
    with superseding(path) as temporary:
        table.write(temporary, format="ascii.ecsv")
    return path
