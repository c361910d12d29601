"""JSON Schemas of the YAML files, for editors.

A schema knows the keys and their documented spellings. Units, ranges of parameters and rules that
join several keys are left to ``rgsbayes check``.
"""

import json
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from rgsbayes.config.model.model import Model
from rgsbayes.instruments.registry import KINDS
from rgsbayes.syntax.parameter_spec import ParameterKeys
from rgsbayes.syntax.section import Section

_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
_SCALAR = {"type": ["string", "number", "boolean"]}
_TIE = {"type": "string", "description": "The group that this one follows."}
_TABLE = {"type": ["string", "array"], "description": "A row of keys for each data set."}


class _AsWritten(GenerateJsonSchema):
    def tuple_schema(self, schema: core_schema.TupleSchema) -> JsonSchemaValue:
        """Wherever a list has any length, one item may stand for it."""
        several = super().tuple_schema(schema)
        return {"anyOf": [several, several["items"]]} if "items" in several else several

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def json_schema(section: type[Section], title: str) -> dict[str, Any]:
    """The schema of a file that holds this section."""
    text = json.dumps(section.model_json_schema(schema_generator=_AsWritten))
    schema = json.loads(text, object_hook=_with_standard_bounds)
    definitions = schema.get("$defs", {})
    for name in Model.model_json_schema(schema_generator=_AsWritten)["$defs"]:
        if name in definitions and name != ParameterKeys.__name__:
            _allow_a_tie(definitions[name])
    for kind in KINDS.values():
        if kind.settings.__name__ in definitions:
            _allow_a_table(definitions[kind.settings.__name__])
    if "slurm" in schema["properties"]:  # Its values are read as text, however YAML types them.
        schema["properties"]["slurm"]["additionalProperties"] = _SCALAR
    if Model.__name__ in definitions:
        model = schema["properties"]["model"]
        schema["properties"]["model"] = {"anyOf": [{"type": "string"}, model]}
    return {"$schema": _AsWritten.schema_dialect, **schema, "title": title}


def _with_standard_bounds(node: dict[str, Any]) -> dict[str, Any]:
    """Pydantic keeps its own names for bounds that follow a validator."""
    return {
        _BOUNDS.get(key, key) if isinstance(item, int | float) else key: item
        for key, item in node.items()
    }


def _allow_a_tie(group: dict[str, Any]) -> None:
    """A group with ``same_as`` takes the keys that it lacks from the group that it follows."""
    _allow_instead(group, "same_as", _TIE)


def _allow_a_table(data_set: dict[str, Any]) -> None:
    """Its rows may give any key."""
    _allow_instead(data_set, "table", _TABLE)


def _allow_instead(section: dict[str, Any], key: str, schema: dict[str, Any]) -> None:
    section["properties"][key] = schema
    if required := section.pop("required", None):
        section |= {"if": {"required": [key]}, "else": {"required": required}}
