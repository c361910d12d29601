"""File names with wildcards, and what those stood for in each file."""

import glob
import re
from collections.abc import Sequence
from pathlib import Path

from rgsbayes.syntax.paths import absolute_path
from rgsbayes.syntax.text import Text

_WILDCARD = re.compile(r"(\*\*/|\*+|\?|\[[^\]/]+\])")
#: Stands for a wildcard while the path is made absolute, since a folder's name may look like one.
_MARK = "\ue000"


def is_pattern(written: object) -> bool:
    """A file that really has such a name is no pattern, nor is what cannot be a path."""
    if not isinstance(written, Text) or not _WILDCARD.search(written):
        return False
    try:
        return not absolute_path(written).is_file()
    except (ValueError, OSError):
        return False


def matches(pattern: Text, given: Sequence[str] = ()) -> dict[Path, tuple[str, ...]]:
    """The files in order, each with the text of each wildcard. The first ones may be ``given``."""
    wildcards = _WILDCARD.findall(pattern)
    literals = str(absolute_path(Text.at(_WILDCARD.sub(_MARK, pattern), pattern.origin)))
    first, *others = literals.split(_MARK)
    search, expression = glob.escape(first), re.escape(first)
    for index, (wildcard, literal) in enumerate(zip(wildcards, others, strict=True)):
        is_given = index < len(given)
        search += (glob.escape(given[index]) if is_given else wildcard) + glob.escape(literal)
        expression += f"({re.escape(given[index]) if is_given else _as_expression(wildcard)})"
        expression += re.escape(literal)
    found = {}
    for name in sorted(glob.glob(search, recursive=True)):  # noqa: PTH207  It is absolute.
        is_backup = name.endswith("~")
        if not is_backup and Path(name).is_file() and (match := re.fullmatch(expression, name)):
            found[Path(name)] = match.groups()
    return found


def _as_expression(wildcard: str) -> str:
    if wildcard.startswith("["):
        inside = re.escape(wildcard[1:-1]).replace(r"\-", "-")
        return f"[{re.sub('^!', '^', inside)}]"
    return {"**/": "(?:.*/)?", "?": "[^/]"}.get(wildcard, "[^/]*")
