"""The base of every mapping in a run file, and its errors as messages for users."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Self, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError, WrapValidator, model_validator

from rgsbayes.errors import InputError
from rgsbayes.syntax.text import Document, Keys, shorten, suggestion

#: The most components, or data sets, in a run.
MAX_NAMES = 500
_MAX_MESSAGES = 10
_CAUSES = {
    "missing": "this key is required",
    "dict_type": "expected names, each with a colon and its settings",
    "tuple_type": "expected a list in [ ]",
    "too_short": "must not be empty",
    "too_long": f"holds more than the limit of {MAX_NAMES} names",
}


class KeyProblem(ValueError):
    """A validator's complaint about a key, or a tuple of nested keys, in what it checks."""

    def __init__(self, key: object, cause: str) -> None:
        super().__init__(cause)
        self.keys = key if isinstance(key, tuple) else (str(key),)


def _why_unknown(key: str, known: Iterable[str]) -> str:
    if key == "same_as":
        return "must name a group that the model writes out, such as hot.abundances"
    return f"unknown key. {suggestion(key, known)}"


class Section(BaseModel):
    """A mapping with fixed keys. Fields carry their unit in the name; the YAML key is the alias."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @classmethod
    def field_names(cls) -> dict[str, str]:
        """The field for each YAML key."""
        return {field.alias or name: name for name, field in cls.model_fields.items()}

    @classmethod
    def standard_key(cls, key: str) -> str:
        """The documented spelling of a key."""
        return key

    @classmethod
    def may_be_empty(cls, name: str) -> bool:
        """Whether a field's key with no value means the same as leaving it out."""
        field = cls.model_fields[name]
        return field.default in (None, ()) or field.default_factory is not None

    @classmethod
    def why_unknown(cls, key: str) -> str:
        """What to say about a key that this section does not have."""
        return _why_unknown(key, cls.field_names())

    @model_validator(mode="wrap")
    @classmethod
    def _check_keys(cls, written: Any, handler: Any) -> Self:
        if isinstance(written, cls):
            return written
        names = cls.field_names()
        if not isinstance(written, Mapping):
            raise ValueError(
                f"expected keys such as '{next(iter(names))}:', not {shorten(written)}"
            )
        given: dict[str, object] = {}
        for spelling, value in written.items():
            key = cls.standard_key(str(spelling))
            if key not in names:
                raise KeyProblem(spelling, cls.why_unknown(key))
            if key in given:
                raise KeyProblem(spelling, f"'{key}' is given twice, in different spellings")
            if value is not None:
                given[key] = value
            elif not cls.may_be_empty(names[key]):
                raise KeyProblem(spelling, "has no value")
        section = handler(given)
        # Fields take the file's order, which is the order of the free parameters.
        ordered = dict.fromkeys(names[key] for key in given) | section.__dict__
        object.__setattr__(section, "__dict__", ordered)
        return section

    def entries(self) -> Iterator[tuple[str, object]]:
        """YAML keys and their values: those in the file in its order, then the defaults."""
        for name, value in self:
            if value is not None:
                yield type(self).model_fields[name].alias or name, value

    def written(self) -> dict[str, Any]:
        """Plain data that validates to an equal section."""
        return {key: _plain(value) for key, value in self.entries()}


def _plain(value: object) -> object:
    if hasattr(value, "written"):  # A section or a parameter.
        return value.written()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, Path) else value


def walk(value: object, keys: Keys = ()) -> Iterator[tuple[Keys, object]]:
    """Everything in a section, the section included, depth first, with the keys that lead to it."""
    yield keys, value
    children: Any = ()
    if isinstance(value, Section):
        children = value.entries()
    elif isinstance(value, dict):
        children = value.items()
    elif isinstance(value, tuple):
        children = enumerate(value)
    for key, child in children:
        yield from walk(child, (*keys, key))


def chosen_by(key: str, union: Any) -> WrapValidator:
    """Pick the member of a union of sections whose literal field ``key`` matches."""
    sections = get_args(union) or (union,)
    members = {get_args(each.model_fields[key].annotation)[0]: each for each in sections}

    def pick(written: Any, _: Any) -> Section:
        if not isinstance(written, Mapping) or written.get(key) is None:
            if isinstance(written, Mapping):
                known = {name for each in members.values() for name in each.field_names()}
                for other in written:
                    if other not in known:
                        raise KeyProblem(other, _why_unknown(other, sorted(known)))
            raise ValueError(f"needs the key '{key}', one of: {', '.join(members)}")
        choice = str(written[key]).lower()
        if choice not in members:
            raise KeyProblem(
                key, f"unknown {key} {shorten(written[key])}. {suggestion(choice, members)}"
            )
        return members[choice].model_validate({**written, key: choice})

    return WrapValidator(pick)


SectionT = TypeVar("SectionT", bound=Section)


def validate(schema: type[SectionT], document: Document) -> SectionT:
    """The checked settings, or an InputError with a line for each problem."""
    try:
        return schema.model_validate(document.content)
    except ValidationError as invalid:
        messages: dict[object, str] = {}
        for problem in invalid.errors(include_url=False):
            keys = tuple(key for key in problem["loc"] if key != "[key]")
            error = problem.get("ctx", {}).get("error")
            if isinstance(error, KeyProblem):
                keys += error.keys
            cause = str(error) if error else _CAUSES.get(problem["type"], problem["msg"])
            cause = cause.replace("Input should", "must")
            # Aliases and tied groups repeat one mistake in several places.
            place = (document.locate(keys), keys[-1:], cause)
            messages.setdefault(place, document.message(keys, cause))
            if len(messages) > _MAX_MESSAGES:
                messages[place] = "There are more problems."
                break
        raise InputError("\n".join(messages.values())) from None


def lookup(written: object, keys: Iterable[str]) -> object:
    """What a file has under these nested keys, or None."""
    for key in keys:
        written = written.get(key) if isinstance(written, Mapping) else None
    return written
