"""A run as it is written, from a file or a mapping, with its overrides."""

from collections.abc import Callable, Mapping
from pathlib import Path

from rgsbayes.config.observations import has_members, write_out_data
from rgsbayes.config.overrides import apply_override
from rgsbayes.syntax.paths import existing_file
from rgsbayes.syntax.python_values import as_written
from rgsbayes.syntax.text import Document, Origin
from rgsbayes.syntax.yaml_file import read_yaml

#: What messages call a run that has no file.
UNFILED = Path("analysis")


def read_run(source: Path | Mapping) -> Document:
    if isinstance(source, Mapping):
        origin = Origin(str(UNFILED), Path.cwd())
        document = Document(as_written(source, origin), origin)
    else:
        document = read_yaml(source)
    content = document.content
    if not isinstance(content, dict):
        raise document.error((), "a run file needs the keys 'model' and 'data'")
    if "components" in content and "model" not in content:
        raise document.error(
            (), "this is a model. A run file names it, as 'model: PATH', beside its 'data'."
        )
    return document


def copy_of(document: Document) -> Document:
    return Document(as_written(document.content, document.origin), document.origin)


def complete(
    document: Document,
    overrides: Mapping[str, object],
    origin_of: Callable[[str], Origin] | None = None,
) -> list[str]:
    """Apply overrides, inline the model and write out the data sets, in place. Returns notes."""

    def apply(name: str) -> None:
        if name != "model":
            _inline_model(document)
        apply_override(document, name, overrides[name], origin_of and origin_of(name))

    # Whole models go first, so that the other overrides act on them.
    later = []
    for name in sorted(overrides, key=lambda name: name != "model"):
        if _may_be_of_a_member(document, name):
            later.append(name)
        else:
            apply(name)
    _inline_model(document)
    notes = write_out_data(document)
    for name in later:
        apply(name)
    return notes + (write_out_data(document) if later else [])


def _may_be_of_a_member(document: Document, name: str) -> bool:
    """Whether it may change one data set of a pattern or table, which is not yet written out."""
    assert isinstance(document.content, dict)
    data, first = document.content.get("data"), name.removeprefix("data.").partition(".")[0]
    if not isinstance(data, dict) or first in data:
        return False
    return any(first.startswith(f"{each}_") and has_members(keys) for each, keys in data.items())


def _inline_model(document: Document) -> None:
    content = document.content
    assert isinstance(content, dict)
    if isinstance(content.get("model"), str):
        try:
            path = existing_file(content["model"])
        except ValueError as error:
            raise document.error(("model",), str(error)) from None
        model = read_yaml(path)
        if not isinstance(model.content, dict):
            raise model.error((), "a model needs the key 'components'")
        content["model"] = model.content
