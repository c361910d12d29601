"""Changes to a run that is already loaded. Its simulated data keep their truth."""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from pathlib import Path

from rgsbayes.config.model.model import Model
from rgsbayes.config.overrides import ABSENT, full_keys, with_unit
from rgsbayes.config.reading import copy_of
from rgsbayes.config.run import Run, checked
from rgsbayes.config.settings import RunSettings
from rgsbayes.config.truth import overrides_to
from rgsbayes.errors import InputError
from rgsbayes.syntax.prior_spec import PRIOR_KEYS
from rgsbayes.syntax.python_values import as_written
from rgsbayes.syntax.section import lookup
from rgsbayes.syntax.text import Origin, shorten, suggestion

Overrides = dict[str, object]


def changed(run: Run, overrides: Mapping[str, object]) -> Run:
    """With these overrides, and with a ``truth`` if they would alter what is simulated."""
    if not run.simulates or any(name.partition(".")[0] == "truth" for name in overrides):
        return checked(copy_of(run.document), run.path, overrides, _origin)
    document, true = copy_of(run.document), run.truth or run
    assert isinstance(document.content, dict)
    document.content.pop("truth", None)
    new = checked(document, run.path, overrides, _origin)
    if not (new.simulates and (changes := overrides_to(true.stated, new.stated))):
        return new
    return checked(copy_of(new.document), run.path, {"truth": changes}, _origin)


def truth_differs(old: Run, new: Run) -> bool:
    """Whether their simulated data are drawn from different models or values."""
    return bool(overrides_to((old.truth or old).stated, (new.truth or new).stated))


def fixing(run: Run, name: str, value: object) -> Overrides:
    found: Overrides = {}
    amounts = run.parameters.amounts()
    for each in _meant(run, name):
        if value is None and amounts.get(each) is None:
            raise InputError(_why_no_value(run, each))
        found[each] = amounts.get(each) if value is None else _in_own_unit(run, each, value)
    return found


def freeing(
    run: Run, name: str, given: Mapping[str, object], earlier: Mapping[str, Overrides]
) -> Overrides:
    """``earlier`` has the priors that parameters had before they were fixed or tied."""
    found: Overrides = {}
    amounts = run.parameters.amounts()
    for each in _meant(run, name):
        keys = {key: _in_own_unit(run, each, item, key) for key, item in given.items()}
        if not keys.keys() - {"value", "bounds"}:
            if each not in earlier:
                raise InputError(
                    f"{each} needs a prior, as in uniform=(low, high). "
                    f"The choices are {', '.join(PRIOR_KEYS)}"
                )
            keys = earlier[each] | keys
        found[each] = {"value": amounts.get(each)} | keys
    return found


def tying(run: Run, name: str, to: str) -> Overrides:
    """``to`` is a parameter, a group of them, or an expression."""
    if not isinstance(to, str):
        raise InputError(f"{name} can be tied to a name or an expression, not {shorten(to)}")
    known = run.parameters.units
    is_named = to in known or any(each.startswith(f"{to}.") for each in known)
    is_expression = not is_named and not to.replace(".", "_").isidentifier()
    link = {"expression" if is_expression else "same_as": to}
    return {each: link for each in _meant(run, name) if each != to or each == name}


def moving(run: Run, values: Mapping[str, object]) -> Overrides:
    """New values, with the priors as they are."""
    if latents := values.keys() & run.parameters.units.keys() - run.parameters.named.keys():
        raise InputError(
            f"free-form gas holds no values, such as {min(latents)}: give them to `plot`"
        )
    amounts, priors = run.parameters.amounts(values), priors_of(run)
    return {
        name: priors[name] | {"value": amounts[name]} if name in priors else amounts[name]
        for name in values
    }


def adding(run: Run, name: str, keys: Mapping[str, object]) -> Overrides:
    """A name that is no key of a run file, and has no dot, is that of a new component."""
    is_key = name in Model.field_names() | RunSettings.field_names()
    path = name if is_key or "." in name else f"components.{name}"
    if lookup(run.resolved, full_keys(run.resolved, path, _origin(name))):
        raise InputError(f"there is already a '{name}'. Remove it first, or choose another name")
    return {path: keys}


def removing(run: Run, name: str) -> Overrides:
    if name == "truth":  # Whether a change has made one is no concern of the user's.
        return {name: None}
    is_data = name in run.data and name not in run.stated.settings.model.components
    return {f"data.{name}" if is_data else name: ABSENT}


def priors_of(run: Run) -> dict[str, Overrides]:
    """Of the free parameters, each with its unit, since the parameter may later get another."""
    found = {}
    for name, spec in run.parameters.named.items():
        if isinstance(written := spec.written(), dict) and spec.prior:
            keys = (key for key in written if key != "value")
            found[name] = {key: _in_own_unit(run, name, written[key], key) for key in keys}
    return found


def _origin(name: str) -> Origin:
    return Origin(f"the change of {name}", Path.cwd())


def _meant(run: Run, name: str) -> list[str]:
    """The parameters that a name with wildcards matches. Any other name may be a new one."""
    if name in run.parameters.units or not {*"*?"} & {*name}:
        return [name]
    if found := [each for each in run.parameters.named if fnmatchcase(each, name)]:
        return found
    raise InputError(f"no parameter matches '{name}'")


def _why_no_value(run: Run, name: str) -> str:
    if name in run.parameters.units:
        return f"{name} has no value to be fixed at. Give one"
    return f"there is no parameter '{name}'. {suggestion(name, run.parameters.units)}"


def _in_own_unit(run: Run, name: str, value: object, key: str = "value") -> object:
    """Bare numbers are in the unit that the table of parameters shows."""
    value, unit = as_written(value, _origin(name)), run.parameters.units.get(name)
    return with_unit(key, value, unit) if unit else value
