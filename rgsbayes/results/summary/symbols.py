"""What figures and tables call things."""

from collections.abc import Mapping

from rgsbayes.formats.typeset import Label


def renamed(name: str, labels: Mapping[str, str]) -> Label:
    """A user's label for this name, or else the name as plain text."""
    return Label.marked(labels[name]) if name in labels else Label.plain(name)
