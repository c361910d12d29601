"""The one place where instruments are registered. Each lists its own kinds of data."""

import operator
from collections.abc import Mapping
from functools import reduce
from typing import TYPE_CHECKING, Annotated

from pydantic import BeforeValidator

from rgsbayes.datasets.loading import DataKind
from rgsbayes.datasets.settings import DataSettings
from rgsbayes.instruments.mos import kinds as mos
from rgsbayes.instruments.ogip import kinds as ogip
from rgsbayes.instruments.rgs import kinds as rgs
from rgsbayes.syntax.section import chosen_by

#: By the value of a data set's ``kind``.
KINDS: dict[str, DataKind] = {
    kind.settings.kind_name(): kind for kind in (*rgs.KINDS, *mos.KINDS, *ogip.KINDS)
}


def _as_meant(written: object) -> object:
    """A section under the kind that adopts it, if any does."""
    if isinstance(written, Mapping):
        for name, kind in KINDS.items():
            if kind.settings.adopts(written):
                return {**written, "kind": name}
    return written


if TYPE_CHECKING:
    AnyDataSettings = DataSettings
else:
    _UNION = reduce(operator.or_, (kind.settings for kind in KINDS.values()))
    AnyDataSettings = Annotated[_UNION, chosen_by("kind", _UNION), BeforeValidator(_as_meant)]
