"""Read YAML as people save it.

Scalars stay `Text` (YAML's failsafe schema, with nulls), so that ``0112230101`` keeps its zero,
``12:30:49.4`` its colons and ``No`` is not false. The schemas turn them into numbers.
"""

import io
import re
import warnings
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.composer import Composer
from ruamel.yaml.error import MarkedYAMLError, YAMLError, YAMLWarning
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode
from ruamel.yaml.reader import ReaderError

from rgsbayes.errors import InputError
from rgsbayes.formats.encoding import decode
from rgsbayes.syntax.text import Document, Origin, Text, shorten

MAX_BYTES = 1 << 20
#: Keys and values in a file, with every alias written out.
MAX_ITEMS = 100_000
MAX_DEPTH = 40

#: What bytes of an unknown code page become. Only comments may hold it.
_UNDECODED = "\ufffd"
_NULLS = ("", "~", "null", "Null", "NULL")
_TAGS = {f"tag:yaml.org,2002:{tag}" for tag in ("str", "int", "float", "bool", "map", "seq")}
_INDENT = re.compile(r"^[ \t]+(?=[^\s#])", re.MULTILINE)
_QUOTED_OR_BLANK = re.compile(r"""("[^"\n]*"|'[^'\n]*')|[\t\u00a0\u202f]""")


def read_limited(path: Path) -> bytes:
    """The content of a file of settings."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path}: larger than the limit of 1 MB for a file of settings")
    return raw


def read_yaml(path: Path) -> Document:
    """The file's one document."""
    origin = Origin(str(path), path.absolute().parent, line=1)
    text = decode(read_limited(path))
    if _UNDECODED in text:  # Some byte pairs of a legacy code page pass for UTF-8 controls.
        text = re.sub("[\x80-\x9f]", _UNDECODED, text)
    return Document(parse_yaml(text, origin), replace(origin, line=None))


def to_yaml(content: object) -> bytes:
    """Plain data as a file, with the innermost lists and mappings on one line each."""
    yaml, text = YAML(), io.BytesIO()
    yaml.default_flow_style, yaml.width = None, 10_000  # a path stays on one line
    yaml.dump(content, text)
    return text.getvalue()


def parse_yaml(text: str, origin: Origin) -> object:
    """Mappings, lists, `Text` and None. Lines are counted unless ``origin`` has no line."""
    text = re.sub(r"\r\r?\n|\r", "\n", text).rstrip("\x1a")  # DOS ends a file with Ctrl-Z
    indents = list(_INDENT.finditer(text))
    tabbed = next((indent for indent in indents if "\t" in indent[0]), None)
    if tabbed is None or not any(" " in indent[0] for indent in indents):
        return _parse(_with_spaces(text, 2), origin)
    try:
        narrow, wide = (_parse(_with_spaces(text, width), origin) for width in (2, 8))
        if narrow == wide:
            return narrow
    except InputError:
        pass  # The indentation is the first thing to mend.
    raise InputError(
        f"{_on_line(origin, text.count(chr(10), 0, tabbed.start()))}: this line is indented with "
        "a tab and others with spaces, so the nesting depends on the editor. Indent with spaces."
    )


def _with_spaces(text: str, tab_width: int) -> str:
    """Replace tabs and no-break spaces outside quotes."""
    text = _INDENT.sub(lambda indent: indent[0].expandtabs(tab_width), text)
    return _QUOTED_OR_BLANK.sub(lambda match: match[1] or " ", text)


def _on_line(origin: Origin, index: int) -> Origin:
    line = origin.line
    return origin if line is None else Origin(origin.label, origin.folder, line + index)


class _PastLimit(Exception):
    pass


class _LimitedComposer(Composer):
    """Stops parsing at the limits, before a huge file has taken its time and memory."""

    _items = _level = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self._items += 1
        if excess := _excess(self._items, self._level):
            raise _PastLimit(excess)
        self._level += 1
        node = super().compose_node(parent, index)
        self._level -= 1
        return node


def _excess(items: int, depth: int) -> str | None:
    if items > MAX_ITEMS:
        return f"more than {MAX_ITEMS} items once aliases are written out"
    if depth > MAX_DEPTH:
        return f"nested deeper than the limit of {MAX_DEPTH}, or an alias holds itself"
    return None


def _parse(text: str, origin: Origin) -> object:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", YAMLWarning)  # An anchor's name may be used again.
            yaml = YAML(typ="base", pure=True)
            yaml.Composer = _LimitedComposer
            nodes = list(yaml.compose_all(text))
    except MarkedYAMLError as error:
        raise _syntax_error(error, text, origin) from None
    except ReaderError as error:
        where = _on_line(origin, text.count("\n", 0, error.position))
        raise InputError(
            f"{where}: holds the control character {error.character:#04x}. Is it a text file?"
        ) from None
    except _PastLimit as error:
        raise InputError(f"{origin if origin.line is None else origin.label}: {error}") from None
    except (YAMLError, AssertionError, ValueError, OverflowError) as error:
        # ruamel.yaml lets these through for a bad %YAML directive or escape sequence.
        raise InputError(f"{origin}: not valid YAML: {error}") from None
    nodes = [node for node in nodes if node.value != ""]
    if len(nodes) > 1:
        where = _on_line(origin, nodes[1].start_mark.line)
        raise InputError(f"{where}: a second YAML document starts here. Remove the '---'.")
    return _Builder(origin).build(nodes[0], depth=0) if nodes else None


def _syntax_error(error: MarkedYAMLError, text: str, origin: Origin) -> InputError:
    index = (error.problem_mark or error.context_mark).line
    message = f"{_on_line(origin, index)}: not valid YAML: {error.problem}"
    if error.context and error.context_mark and error.context_mark.line != index:
        message += f" ({error.context} that starts on line {error.context_mark.line + 1})"
    line = "".join(text.split("\n")[index : index + 1])
    if "${" in line:
        message += ". Inside { } or [ ], put a path with ${VARIABLE} in quotes."
    elif re.search(r":\s+\*\S*[./*]", line):
        message += ". Put a pattern that begins with * in quotes."
    elif re.search(r'"[^"]*\\', line):
        message += ". A backslash is special inside double quotes: use single ones, or /."
    return InputError(message)


class _Builder:
    """Turns ruamel.yaml's nodes into plain containers, writing aliases out within the limits."""

    def __init__(self, origin: Origin) -> None:
        self._origin = origin
        self._items = 0

    def build(self, node: Node, depth: int) -> object:
        self._items += 1
        if excess := _excess(self._items, depth):
            raise self._error(node, excess)
        if node.tag == "tag:yaml.org,2002:null":
            return None
        if node.tag not in _TAGS:
            raise self._error(node, f"the YAML tag {node.tag} is not supported")
        if isinstance(node, MappingNode):
            return self._mapping(node, depth)
        if isinstance(node, SequenceNode):
            if node.flow_style:
                self._refuse_decimal_commas(node.value)
            return [self.build(item, depth + 1) for item in node.value]
        is_plain = isinstance(node, ScalarNode) and node.style is None
        return None if is_plain and node.value in _NULLS else self._text(node)

    def _text(self, node: Node) -> Text:
        if not isinstance(node, ScalarNode):
            raise self._error(node, "a key must be a name, not a list or a mapping")
        if _UNDECODED in node.value:
            raise self._error(
                node,
                f"{shorten(node.value)} holds a character in an unknown encoding. "
                "Save the file as UTF-8 (the unit Å can also be written AA).",
            )
        return Text.at(node.value, _on_line(self._origin, node.start_mark.line))

    def _mapping(self, node: MappingNode, depth: int) -> dict[Text, object]:
        if node.flow_style:
            for (_, before), (key, value) in pairwise(node.value):
                if value.value == "" and _split_at_comma(before, key):
                    raise self._decimal_comma(before, key)
        own: dict[Text, object] = {}
        merged: dict[Text, object] = {}
        for key_node, value_node in node.value:
            key, value = self._text(key_node), self.build(value_node, depth + 1)
            if key in own:
                first = next(each for each in own if each == key).origin.line
                also = f" (first on line {first})" if first else ""
                raise self._error(key_node, f"the key '{key}' is given twice{also}. Keep one.")
            if key != "<<":
                own[key] = value
                continue
            for part in value if isinstance(value, list) else [value]:
                if not isinstance(part, dict):
                    raise self._error(key_node, "'<<' merges a mapping or a list of mappings")
                merged |= {name: item for name, item in part.items() if name not in merged}
        return {name: item for name, item in merged.items() if name not in own} | own

    def _refuse_decimal_commas(self, items: list[Node]) -> None:
        """``[0,5]`` is two numbers, but ``[0, 1,5]`` may be two or three."""
        pairs = list(pairwise(items))
        if any(right.start_mark.index - left.end_mark.index > 1 for left, right in pairs):
            for left, right in pairs:
                if _split_at_comma(left, right):
                    raise self._decimal_comma(left, right)

    def _decimal_comma(self, left: Node, right: Node) -> InputError:
        return self._error(
            left,
            f"'{left.value},{right.value}' looks like a decimal comma, but inside brackets a "
            f"comma separates items. Write {left.value}.{right.value}, or put a space after it.",
        )

    def _error(self, node: Node, cause: str) -> InputError:
        return InputError(f"{_on_line(self._origin, node.start_mark.line)}: {cause}")


def _split_at_comma(left: Node, right: Node) -> bool:
    """Whether two neighbours, with just a comma between them, read as one number."""
    return (
        isinstance(left, ScalarNode)
        and isinstance(right, ScalarNode)
        and right.start_mark.index - left.end_mark.index == 1
        and re.fullmatch(r"[-+−]?\d+,\d[^.]*", f"{left.value},{right.value}") is not None
    )
