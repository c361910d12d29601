"""From a run file to everything that an analysis needs."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from rgsbayes.config.groups import copy_tied_groups, parameter_name, tie_copies
from rgsbayes.config.likelihood import LikelihoodSettings
from rgsbayes.config.model.free_form import latents_of
from rgsbayes.config.model.own import OwnFunction
from rgsbayes.config.reading import UNFILED, complete, copy_of, read_run
from rgsbayes.config.sampler import SamplerSettings
from rgsbayes.config.settings import RunSettings
from rgsbayes.config.truth import Stated, overrides_to
from rgsbayes.datasets.settings import DataSettings
from rgsbayes.datasets.uncertainties import Uncertainties
from rgsbayes.errors import InputError
from rgsbayes.instruments.rgs.settings.background import tie_by_camera
from rgsbayes.source.model import SourceModel
from rgsbayes.syntax.constraints import Constraints, read_constraints
from rgsbayes.syntax.parameter_spec import ParameterSpec
from rgsbayes.syntax.parameters import ParameterSet
from rgsbayes.syntax.paths import output_beside
from rgsbayes.syntax.section import validate, walk
from rgsbayes.syntax.text import Document, Origin, shorten


@dataclass(frozen=True)
class Run:
    """A checked run file."""

    path: Path
    output: Path
    #: Plain data with the model inlined, overrides applied, absolute paths and defaults filled.
    #: As YAML it loads to the same run.
    resolved: dict[str, Any]
    #: The data, response and profile files. What the YAML files say is in ``resolved``.
    input_files: tuple[Path, ...]
    source: SourceModel
    parameters: ParameterSet
    constraints: Constraints
    data: dict[str, DataSettings]
    likelihood: LikelihoodSettings
    sampler: SamplerSettings
    uncertainties: Uncertainties
    #: What is allowed but may be a mistake.
    notes: tuple[str, ...]
    #: The checksum of each of the user's Python files, as it was when it was imported.
    own_code: dict[Path, str]
    #: As it was written, with its overrides and with each data set by itself. Changes start here.
    document: Document
    stated: Stated
    #: The run from which simulated data are drawn, with only those data, if it is not this one.
    truth: "Run | None" = None

    @property
    def simulates(self) -> bool:
        return any(each.is_simulated for each in self.data.values())

    def true_values(self) -> dict[str, float]:
        """Behind simulated data: of those parameters that the truth has, in the same unit."""
        true = (self.truth or self).parameters
        units = self.parameters.units
        return {name: x for name, x in true.values().items() if units.get(name) == true.units[name]}


def load_run(path: str | Path | Mapping, overrides: Mapping[str, object] | None = None) -> Run:
    """Read and check a run.

    Args:
        path: The YAML file, or a mapping with the same content.
        overrides: New values by parameter name or dotted path, applied in order.
    """
    if isinstance(path, Mapping):
        return checked(read_run(path), UNFILED, overrides or {})
    if not isinstance(path, str | PathLike):
        raise InputError(f"expected a run file's path, or a mapping, not {shorten(path)}")
    path = Path(path).expanduser()
    return checked(read_run(path), path.absolute(), overrides or {})


def checked(
    document: Document,
    path: Path,
    overrides: Mapping[str, object],
    origin_of: Callable[[str], Origin] | None = None,
) -> Run:
    """The run that a document gives once it has taken these overrides."""
    notes = complete(document, overrides, origin_of)
    run = _run_of(document, path)
    run = replace(run, notes=(*notes, *run.notes))
    if not run.stated.settings.truth:
        return run
    if not run.simulates:
        raise document.error(("truth",), "has no effect, since no data set is simulated")
    other = copy_of(run.document)
    assert isinstance(other.content, dict)
    changes = other.content.pop("truth")
    true = checked(other, path, changes, lambda name: document.locate(("truth", name)))
    ours, theirs = run.stated.besides_the_source(), true.stated.besides_the_source()
    if others := [key for key in ours | theirs if ours.get(key) != theirs.get(key)]:
        cause = f"can change the model and any parameter, but not the other keys of {others[0]}"
        raise document.error(("truth",), cause)
    return _with_truth(run, true)


def _with_truth(run: Run, true: Run) -> Run:
    """The same run, with its simulated data drawn from another."""
    changes = overrides_to(true.stated, run.stated)
    resolved = {key: value for key, value in run.resolved.items() if key != "truth"}
    if not changes:
        return replace(run, resolved=resolved)
    simulated = {name: each for name, each in true.data.items() if each.is_simulated}
    note = "The simulated data are drawn from 'truth', and not from the values of this model."
    return replace(
        run,
        resolved=resolved | {"truth": changes},
        truth=replace(true, data=simulated),
        input_files=tuple(dict.fromkeys(run.input_files + true.input_files)),
        notes=(*run.notes, note),
        own_code=true.own_code | run.own_code,
    )


def _run_of(document: Document, path: Path) -> Run:
    written = copy_of(document)
    group_ties = copy_tied_groups(document)
    settings: RunSettings = tie_copies(validate(RunSettings, document), group_ties)

    output = settings.output or output_beside(path.absolute())
    inputs = [item for keys, item in walk(settings) if isinstance(item, Path) and keys[1:]]
    # The model's parameters come first, wherever the file has it.
    found = [*walk(settings.model, ("model",)), *walk(settings.data, ("data",))]
    if settings.systematics:
        in_use = {group for each in settings.data.values() for group in each.systematics_groups()}
        for group in sorted(in_use):
            found += walk(getattr(settings.systematics, group), ("systematics", group))
    specs = {parameter_name(keys): item for keys, item in found if isinstance(item, ParameterSpec)}
    places = {parameter_name(keys): keys for keys, item in found if isinstance(item, ParameterSpec)}
    parameters = ParameterSet(
        tie_by_camera(specs) | latents_of(settings.model.components),
        lambda name, cause: document.error(places.get(name, ("model",)), cause),
    )
    constraints = read_constraints(
        settings.model.constraints or (),
        parameters,
        lambda index, cause: document.error(("model", "constraints", index), cause),
    )
    source = settings.model.build(parameters, settings.data, document)
    return Run(
        path=path,
        output=output,
        resolved=settings.written() | {"output": str(output)},
        input_files=tuple(dict.fromkeys(inputs)),
        source=source,
        parameters=parameters,
        constraints=constraints,
        data={name: each.in_run(name, settings.selection) for name, each in settings.data.items()},
        likelihood=settings.likelihood,
        sampler=settings.sampler,
        uncertainties=settings.uncertainties or Uncertainties(),
        notes=(
            *source.notes,
            *_values_outside_priors(specs),
            *(
                f"The parameters' values break the constraint {text}, so a fit cannot recover them."
                for text in constraints.broken(parameters.values())
            ),
            *_unused_selection(settings),
        ),
        own_code={
            item.file: item.checksum
            for _, item in walk(settings.model)
            if isinstance(item, OwnFunction) and item.file and item.checksum
        },
        document=written,
        stated=Stated(settings, parameters),
    )


def count_free(run: Run) -> int:
    """The number of free parameters, of which any inference needs one."""
    if not run.parameters.free:
        raise InputError(f"{run.path}: no parameter is free. Give at least one a prior")
    return len(run.parameters.free)


def _unused_selection(settings: RunSettings) -> Iterator[str]:
    used = {key for each in settings.data.values() for key in each.keys_from_the_run()}
    for key in settings.selection.keys_besides(used):
        yield f"selection.{key} has no effect, since no data set is of its instrument."


def _values_outside_priors(specs: Mapping[str, ParameterSpec]) -> Iterator[str]:
    for name, spec in specs.items():
        if spec.prior and not spec.bounds[0] <= spec.truth <= spec.bounds[1]:
            yield (
                f"The value of {name}, {spec.truth:g}, lies outside its prior "
                f"({spec.bounds[0]:g} to {spec.bounds[1]:g}), so a fit cannot recover it."
            )
