"""Changing an analysis. Each change gives a new one, which keeps what it can of the data."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from rgsbayes.commands.common.folder import make_writable
from rgsbayes.config import edits
from rgsbayes.config.run import Run
from rgsbayes.config.truth import besides_parameters
from rgsbayes.datasets.loading import Observed
from rgsbayes.datasets.settings import DataSettings
from rgsbayes.errors import InputError
from rgsbayes.likelihood.problem import Problem
from rgsbayes.results.store.files import write_new
from rgsbayes.syntax.yaml_file import to_yaml


class Editable:
    """Names are those of ``--set``. In `fix`, `free` and `tie` they may hold wildcards.

    Simulated data stay as they are: their model becomes the run's ``truth``.
    """

    def __init__(
        self, problem: Problem, priors: Mapping[str, edits.Overrides] | None = None
    ) -> None:
        self._problem = problem
        #: The last that each parameter had.
        self._priors = {**(priors or {}), **edits.priors_of(problem.run)}

    def fix(self, name: str, value: Any = None) -> Self:
        """Hold a parameter at this value, by default its own."""
        return self.set(edits.fixing(self._problem.run, name, value))

    def free(self, name: str, prior: Mapping[str, Any] | None = None, /, **keys: Any) -> Self:
        """Give a parameter a prior, as in ``uniform=(0, 2)``; by default the last that it had."""
        return self.set(edits.freeing(self._problem.run, name, _joined(prior, keys), self._priors))

    def tie(self, name: str, to: str) -> Self:
        """Let a parameter follow another or an expression, or a group of them another group."""
        return self.set(edits.tying(self._problem.run, name, to))

    def at(self, values: Mapping[str, Any]) -> Self:
        """Give parameters new values. Those that are free stay free."""
        return self.set(edits.moving(self._problem.run, values))

    def add(self, name: str, keys: Mapping[str, Any] | None = None, /, **more: Any) -> Self:
        """Add a component; or ``data.NAME``, ``factors.NAME`` or any other group of keys."""
        return self.set(edits.adding(self._problem.run, name, _joined(keys, more)))

    def remove(self, name: str) -> Self:
        """Remove a component, a data set, a factor, or an optional parameter or key."""
        return self.set(edits.removing(self._problem.run, name))

    def select(self, **selection: object) -> Self:
        """The same events under new values of the ``selection`` keys, without simulating again."""
        return self.set({f"selection.{key}": new for key, new in selection.items()})

    def set(self, overrides: Mapping[str, Any]) -> Self:
        """Replace any keys, by parameter name or dotted path, all at once."""
        problem = self._problem
        run = edits.changed(problem.run, overrides)
        return type(self)(Problem(run, problem.threads, _still_valid(problem, run)), self._priors)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write a run file that loads to this analysis. An earlier file is set aside.

        Files inside its folder get relative paths, so that the folder can be moved.
        """
        run, path = self._problem.run, Path(path).expanduser()
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name the file, as in {path / 'run.yaml'}")
        make_writable(path.parent)
        folder, files = path.parent.resolve(), {str(each) for each in run.input_files}

        def portable(item: Any) -> Any:
            if isinstance(item, dict):
                return {str(key): portable(each) for key, each in item.items()}
            if isinstance(item, list):
                return list(map(portable, item))
            if isinstance(item, str) and item in files and Path(item).is_relative_to(folder):
                return f"./{Path(item).relative_to(folder)}"
            return item

        content = dict(run.resolved)
        if run.stated.settings.output is None:
            del content["output"]
        write_new(path, to_yaml(portable(content)))
        return path


def _joined(keys: object, more: dict[str, Any]) -> dict[str, Any]:
    if not isinstance(keys, Mapping | None):
        raise InputError(
            f"expected a mapping or keywords, such as uniform=(0, 2) or kind='plasma', not {keys!r}"
        )
    return {**(keys or {}), **more}


def _still_valid(problem: Problem, new: Run) -> dict[str, Observed]:
    """The events that the new run would read or simulate in just the same way."""
    old = problem.run

    def recorded(run: Run, is_simulated: bool) -> dict[str, object]:
        found = run.data.items()
        return {name: _recording(each) for name, each in found if each.is_simulated == is_simulated}

    names: list[str] = []
    # Simulated data that share a seed take their streams in turn, so they are kept all or none.
    is_same = list(recorded(old, True).items()) == list(recorded(new, True).items())
    if is_same and not edits.truth_differs(old, new):
        names += recorded(new, True)
    # What is said of real events when they are read depends on the source's shape.
    if _shapes(old) == _shapes(new):
        before = recorded(old, False)
        names += [name for name, each in recorded(new, False).items() if before.get(name) == each]
    return {name: problem.observations[name] for name in names if name in problem.observations}


def _recording(settings: DataSettings) -> object:
    """The keys on which a data set's events may depend."""
    return besides_parameters(settings) | {"selection": settings.selection.good_times}


def _shapes(run: Run) -> tuple[bool, bool]:
    components = run.source.components
    return all(c.is_point for c in components), all(c.cells.is_round for c in components)
