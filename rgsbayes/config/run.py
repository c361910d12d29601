"""From a run file to everything that an analysis needs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rgsbayes.config.groups import copy_tied_groups, parameter_name, tie_copies
from rgsbayes.config.likelihood import LikelihoodSettings
from rgsbayes.config.model.own import OwnFunction
from rgsbayes.config.overrides import apply_override
from rgsbayes.config.sampler import SamplerSettings
from rgsbayes.config.settings import RunSettings
from rgsbayes.datasets.settings import DataSettings
from rgsbayes.datasets.uncertainties import Uncertainties
from rgsbayes.errors import InputError
from rgsbayes.instruments.rgs.settings.background import tie_by_camera
from rgsbayes.source.model import SourceModel
from rgsbayes.syntax.constraints import Constraints, read_constraints
from rgsbayes.syntax.parameter_spec import ParameterSpec
from rgsbayes.syntax.parameters import ParameterSet
from rgsbayes.syntax.paths import existing_file, output_beside
from rgsbayes.syntax.section import validate, walk
from rgsbayes.syntax.text import Document
from rgsbayes.syntax.yaml_file import read_yaml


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


def load_run(path: str | Path, overrides: Mapping[str, object] | None = None) -> Run:
    """Read and check a run file.

    Args:
        path: The YAML file.
        overrides: New values by parameter name or dotted path, applied in order.
    """
    path = Path(path).expanduser()
    document = _read_with_overrides(path, overrides or {})
    group_ties = copy_tied_groups(document)
    settings: RunSettings = tie_copies(validate(RunSettings, document), group_ties)

    path = path.absolute()
    output = settings.output or output_beside(path)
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
        tie_by_camera(specs), lambda name, cause: document.error(places[name], cause)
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
    )


def count_free(run: Run) -> int:
    """The number of free parameters, of which any inference needs one."""
    if not run.parameters.free:
        raise InputError(f"{run.path}: no parameter is free. Give at least one a prior")
    return len(run.parameters.free)


def _read_with_overrides(path: Path, overrides: Mapping[str, object]) -> Document:
    document = read_yaml(path)
    content = document.content
    if not isinstance(content, dict):
        raise document.error((), "a run file needs the keys 'model' and 'data'")
    if "components" in content and "model" not in content:
        raise document.error(
            (), "this is a model. A run file names it, as 'model: PATH', beside its 'data'."
        )
    # Whole models go first, so that the other overrides act on them.
    for name in sorted(overrides, key=lambda name: name != "model"):
        if name != "model":
            _inline_model(content, document)
        apply_override(document, name, overrides[name])
    _inline_model(content, document)
    return document


def _inline_model(content: dict, document: Document) -> None:
    if isinstance(content.get("model"), str | Path):
        try:
            path = existing_file(content["model"])
        except ValueError as error:
            raise document.error(("model",), str(error)) from None
        model = read_yaml(path)
        if not isinstance(model.content, dict):
            raise model.error((), "a model needs the key 'components'")
        content["model"] = model.content


def _unused_selection(settings: RunSettings) -> Iterator[str]:
    used = {key for each in settings.data.values() for key in each.selection_keys}
    for key in settings.selection.keys_besides(used):
        yield f"selection.{key} has no effect, since no data set is of its instrument."


def _values_outside_priors(specs: Mapping[str, ParameterSpec]) -> Iterator[str]:
    for name, spec in specs.items():
        if spec.prior and not spec.bounds[0] <= spec.truth <= spec.bounds[1]:
            yield (
                f"The value of {name}, {spec.truth:g}, lies outside its prior "
                f"({spec.bounds[0]:g} to {spec.bounds[1]:g}), so a fit cannot recover it."
            )
