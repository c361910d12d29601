"""Changes to a run file from ``--set NAME=VALUE`` or from a script."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise, takewhile
from pathlib import Path
from typing import Any

from rgsbayes.config.groups import MAX_CHAIN
from rgsbayes.config.model.abundances import Abundances
from rgsbayes.config.model.model import Model
from rgsbayes.config.settings import RunSettings
from rgsbayes.datasets.uncertainties import as_mapping
from rgsbayes.errors import InputError
from rgsbayes.instruments.registry import KINDS
from rgsbayes.instruments.rgs.settings.systematics import DEFAULTS
from rgsbayes.syntax.prior_spec import PRIOR_KEYS
from rgsbayes.syntax.python_values import as_written
from rgsbayes.syntax.text import Document, Origin, Text, suggestion
from rgsbayes.syntax.units import Amount, factor, read_amount
from rgsbayes.syntax.yaml_file import parse_yaml

#: The value that removes any key. None removes a component, a factor or a data set.
ABSENT = object()
_NUMBER_KEYS = (*PRIOR_KEYS, "bounds", "value")
_DATA_PARAMETERS = {key for kind in KINDS.values() for key in kind.settings.parameter_keys}


def parse_assignments(assignments: Sequence[str]) -> dict[str, object]:
    """Overrides from ``NAME=VALUE`` strings. Each value is YAML, and the last for a name wins."""
    overrides: dict[str, object] = {}
    for assignment in assignments:
        name, _, value = (part.strip() for part in assignment.partition("="))
        if not name or not value:
            raise InputError(f"--set {assignment}: expected NAME=VALUE, as in icm.redshift=0.05")
        overrides.pop(name, None)
        overrides[name] = parse_yaml(value, _origin(name))
    return overrides


def apply_override(
    document: Document, name: str, value: object, origin: Origin | None = None
) -> None:
    """Change the content of a run file, whose model is already inlined, in place."""
    run, origin = document.content, origin or _origin(name)
    assert isinstance(run, dict)
    keys = full_keys(run, name, origin)
    document.changes[tuple(keys)] = origin
    value = as_written(value, origin)
    is_in_model = keys[0] == "model" and keys[-2:-1] in (["components"], ["factors"])
    if value is ABSENT or (value is None and (is_in_model or keys[:-1] == ["data"])):
        _remove(run, keys, origin)
        return
    is_of_data = keys[0] == "data" and not _DATA_PARAMETERS.isdisjoint(keys[2:3])
    if keys[0] in ("model", "systematics") or is_of_data:
        unit = _unit_at(run, keys, origin)
        value = with_unit(keys[-1], value, unit) if unit else value
    if keys[0] == "systematics" and keys[1:]:
        _into_systematics(run, keys, origin)
    if keys[0] == "uncertainties" and keys[1:] and run.get(keys[0]) is not None:
        run[keys[0]] = as_mapping(run[keys[0]])
    for target in _into_data(run, keys, origin) if keys[0] == "data" and keys[2:] else [keys]:
        _assign(run, target, value, origin)


def _remove(run: dict, keys: list[str], origin: Origin) -> None:
    holder, known = _lookup(run, keys[:-1]), _names(run, *keys[:-1])
    if not isinstance(holder, dict) or (key := _slot(holder, keys[-1], keys, origin)) not in known:
        raise InputError(f"{origin}: there is no '{keys[-1]}'. {suggestion(keys[-1], known)}")
    del holder[key]


def _assign(run: dict, keys: list[str], value: object, origin: Origin) -> None:
    node: Any = run
    for key, following in pairwise(keys):
        slot = _slot(node, key, keys, origin)
        child = node[slot] if isinstance(node, list) else node.get(slot)
        if child is None and isinstance(node, dict) and "same_as" in node:
            child = {"same_as": f"{node['same_as']}.{key}"}  # Part of a tied group.
            _put(node, slot, child, origin)
        elif child is None or (following in _NUMBER_KEYS and not isinstance(child, dict | list)):
            child = {}
            _put(node, slot, child, origin)
        node = child
    _put(node, _slot(node, keys[-1], keys, origin), as_written(value, origin), origin)


def _into_systematics(run: dict, keys: list[str], origin: Origin) -> None:
    """Write out the switch, and the default of a parameter of which only a part is set."""
    if not isinstance(run.get("systematics"), dict):
        _assign(run, keys[:1], {}, origin)
    if keys[3:] == ["value"] and keys[2] in DEFAULTS and _lookup(run, keys[:3]) is None:
        _assign(run, keys[:3], DEFAULTS[keys[2]], origin)


def _into_data(run: dict, keys: list[str], origin: Origin) -> list[list[str]]:
    """Write out the defaults that a data set's kind asks for, and give the keys that are meant."""
    place, name = keys[:2], keys[1]
    kinds = {
        each: str(_lookup(run, ["data", each, "kind"])).lower() for each in _names(run, "data")
    }
    if kinds[name] not in KINDS:  # The schema will say so.
        return [keys]
    try:
        override = KINDS[kinds[name]].settings.override(name, keys[2:], run["data"][name], kinds)
    except ValueError as error:
        raise InputError(f"{origin}: {error}") from None
    for inside, default in override.defaults:
        _assign(run, [*place, *inside], default, origin)
    return [[*place, *inside] for inside in override.targets]


def _origin(name: str) -> Origin:
    return Origin(f"--set {name}", Path.cwd())


def _lookup(node: object, keys: Iterable[str]) -> object:
    for key in keys:
        node = node.get(_spelling(node, key)) if isinstance(node, dict) else None
    return node


def _spelling(node: dict, key: str) -> str:
    """An element as the mapping spells it."""
    element = Abundances.standard_key(key)
    return next((each for each in node if Abundances.standard_key(each) == element), key)


def _names(run: dict, *keys: str) -> list[str]:
    node = _lookup(run, keys)
    return list(node) if isinstance(node, dict) else []


def full_keys(run: dict, name: str, origin: Origin) -> list[str]:
    """The path into the run file for a parameter's name, or for a path."""
    keys = name.split(".")
    data, components = _names(run, "data"), _names(run, "model", "components")
    if "" in keys:
        raise InputError(f"{origin}: the name has an empty part")
    is_shadowed = keys[0] in ("factors", "constraints") and keys[0] in components
    if keys[0] in Model.field_names() and not is_shadowed:
        keys = ["model", *keys]
    elif keys[0] in data and keys[1:] and keys[1] in _DATA_PARAMETERS:
        keys = ["data", *keys]
    elif keys[0] in components:
        keys = ["model", "components", *keys]
    elif keys[0] == "truth" and keys[1:]:  # Its own keys are dotted names.
        keys = ["truth", ".".join(keys[1:])]
    elif keys[0] not in RunSettings.field_names():
        hint = suggestion(keys[0], [*components, "absorption", *RunSettings.field_names()])
        if keys[0] in data:
            hint = f"Did you mean 'data.{name}'?"
        raise InputError(f"{origin}: '{keys[0]}' is not a component or a run file's key. {hint}")
    for group, known in ((["data"], data), (["model", "components"], components)):
        inside = keys[len(group) :]
        if keys[: len(group)] == group and inside[1:] and inside[0] not in known:
            raise InputError(f"{origin}: there is no '{inside[0]}'. {suggestion(inside[0], known)}")
    return keys


def _slot(node: object, key: str, keys: list[str], origin: Origin) -> Any:
    """The index or key under which a container holds, or would hold, this part of a name."""
    if isinstance(node, list) and key.isdecimal() and int(key) < len(node):
        return int(key)
    if not isinstance(node, dict):
        holder = f"a list of {len(node)} items" if isinstance(node, list) else "a single value"
        raise InputError(f"{origin}: there is no '{key}' in {holder}")
    return _spelling(node, key) if "abundances" in keys else key


def _put(node: dict | list, slot: Any, value: object, origin: Origin) -> None:
    """Set an item, in the same position but with the override as its origin."""
    if isinstance(node, list):
        node[slot] = value
        return
    items = list((node | {slot: value}).items())
    node.clear()
    node.update((Text.at(slot, origin) if key == slot else key, item) for key, item in items)


def _amounts(written: object) -> Iterator[Amount]:
    """The numbers of a parameter, those of its prior first."""
    if isinstance(written, dict):
        for key in _NUMBER_KEYS:
            yield from _amounts(written.get(key))
    elif isinstance(written, list):
        for item in written:
            yield from _amounts(item)
    else:
        try:
            yield read_amount(written)
        except ValueError:
            return  # Not a number. If it should be one, the schema says so.


def _followed(run: dict, keys: list[str], origin: Origin) -> list[str]:
    """The keys of what a parameter follows, by its own tie or by its group's; or else its own."""
    for _ in range(MAX_CHAIN):  # The schema refuses a circle, and a tie to nothing.
        depth = max(n for n in range(len(keys) + 1) if _lookup(run, keys[:n]) is not None)
        if not isinstance(leader := _lookup(run, [*keys[:depth], "same_as"]), str):
            break
        try:
            keys = [*full_keys(run, leader, origin), *keys[depth:]]
        except InputError:
            break
    return keys


def _unit_at(run: dict, keys: list[str], origin: Origin) -> str | None:
    """The unit that the parameter at these keys now has."""
    keys = _followed(run, list(takewhile(lambda key: key not in _NUMBER_KEYS, keys)), origin)
    node = _lookup(run, keys)
    if isinstance(node, dict) and any(key in node for key in PRIOR_KEYS):
        node = {key: node.get(key) for key in PRIOR_KEYS}
    unit = next(
        (amount.unit for amount in _amounts(node) if amount.unit not in (None, "dex")), None
    )
    is_energy = unit and keys[-1] == "wavelength" and factor(unit, "keV")
    return "Angstrom" if is_energy else unit  # as results give it


def with_unit(key: str, value: object, unit: str) -> object:
    """A key's value, with this unit for bare numbers: but not for a width in dex, or a density."""
    if key == "tabulated" and isinstance(value, list):
        return [with_unit("log_normal", row, unit) for row in value]
    if key == "log_normal" and isinstance(value, list) and value:
        return [_in_unit(value[0], unit), *value[1:]]
    return _in_unit(value, unit)


def _in_unit(value: object, unit: str) -> object:
    """Bare numbers keep the parameter's unit, which is the one that results report."""
    if any(amount.unit not in (None, "dex") for amount in _amounts(value)):
        return value
    if isinstance(value, dict):
        return value | {
            key: with_unit(key, value[key], unit) for key in _NUMBER_KEYS if key in value
        }
    if isinstance(value, list):
        return [_in_unit(item, unit) for item in value]
    return f"{value} {unit}" if any(_amounts(value)) else value
