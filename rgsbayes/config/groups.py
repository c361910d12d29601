"""Ties between whole groups of parameters, such as ``abundances: {same_as: hot.abundances}``.

Before validation, `copy_tied_groups` gives a tied group the keys of the one that it follows.
After it, `tie_copies` turns every parameter so copied, defaults included, into a plain tie.
"""

from dataclasses import dataclass
from typing import Any

from rgsbayes.config.model.abundances import Abundances
from rgsbayes.syntax.parameter_spec import ParameterKeys, ParameterSpec
from rgsbayes.syntax.section import Section, walk
from rgsbayes.syntax.text import Document, Keys

MAX_CHAIN = 50


@dataclass(frozen=True)
class GroupTie:
    """The group that is followed, and the keys that the follower sets for itself."""

    leader: str
    own_keys: frozenset[str]


def parameter_name(keys: Keys) -> str:
    """A parameter's name: its path without ``model.``, ``components.`` or ``data.``."""
    if keys[0] == "systematics":
        return ".".join(map(str, keys))
    inside = keys[2:] if keys[:2] == ("model", "components") else keys[1:]
    return ".".join(map(str, inside))


def copy_tied_groups(document: Document) -> dict[Keys, GroupTie]:
    """Fill the tied groups of a run file's model in place, and say which they are."""
    assert isinstance(document.content, dict)
    model = document.content.get("model")
    mappings = [(keys, node) for keys, node in walk(model, ("model",)) if isinstance(node, dict)]
    copier = _Copier(document, model)
    for keys, node in mappings:
        copier.fill(node, keys)
    return {keys: copier.ties[id(node)] for keys, node in mappings if id(node) in copier.ties}


def _is_group(node: object) -> bool:
    return isinstance(node, dict) and not (node.keys() & ParameterKeys.field_names())


class _Copier:
    def __init__(self, document: Document, model: object) -> None:
        self._document = document
        self._model = model
        self._following: list[Keys] = []
        #: By the identity of the mapping, which a copy shares with its original.
        self.ties: dict[int, GroupTie] = {}

    def fill(self, node: object, keys: Keys) -> None:
        """Copy into this mapping, if it is tied to a group."""
        if not isinstance(node, dict) or not isinstance(name := node.get("same_as"), str):
            return
        if keys in self._following or len(self._following) > MAX_CHAIN:
            chain = " → ".join(map(parameter_name, [*self._following, keys]))
            cause = "form a circle" if keys in self._following else "form too long a chain"
            raise self._document.error(keys, f"the ties {cause}: {chain}")
        self._following.append(keys)
        leader = self._find(name)
        if _is_group(leader):
            own = {key: value for key, value in node.items() if key != "same_as"}
            own_keys = frozenset(map(Abundances.standard_key, own))
            node.clear()
            node |= {k: v for k, v in leader.items() if Abundances.standard_key(k) not in own_keys}
            node |= own
            self.ties[id(node)] = GroupTie(str(name), own_keys)
        self._following.pop()

    def _find(self, name: str) -> Any:
        parts = name.split(".")
        in_model = isinstance(self._model, dict) and parts[0] in self._model
        node: object = self._model
        keys: Keys = ("model",)
        for part in parts if in_model else ["components", *parts]:
            node = node.get(part) if isinstance(node, dict) else None
            keys += (part,)
            self.fill(node, keys)
        return node


def tie_copies(
    value: Any, ties: dict[Keys, GroupTie], keys: Keys = (), leader: str | None = None
) -> Any:
    """The validated settings, with ties in place of the copied parameters."""
    if isinstance(value, ParameterSpec):
        return value.tied_to(leader) if leader else value

    def follow(key: str, child: object) -> object:
        group = leader
        if leader is None and keys in ties and key not in ties[keys].own_keys:
            group = ties[keys].leader
        return tie_copies(child, ties, (*keys, key), group and f"{group}.{key}")

    if isinstance(value, dict):
        return {key: follow(key, child) for key, child in value.items()}
    if isinstance(value, Section):
        names = value.field_names()
        followed = {names[key]: follow(key, child) for key, child in value.entries()}
        return value.model_copy(
            update={n: v for n, v in followed.items() if v != getattr(value, n)}
        )
    return value
