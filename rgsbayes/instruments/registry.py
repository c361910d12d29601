"""The one place where instruments are registered. Each lists its own kinds of data."""

import operator
from functools import reduce
from typing import TYPE_CHECKING, Annotated

from rgsbayes.datasets.loading import DataKind
from rgsbayes.datasets.settings import DataSettings
from rgsbayes.instruments.mos import kinds as mos
from rgsbayes.instruments.rgs import kinds as rgs
from rgsbayes.syntax.section import chosen_by

#: By the value of a data set's ``kind``.
KINDS: dict[str, DataKind] = {kind.settings.kind_name(): kind for kind in (*rgs.KINDS, *mos.KINDS)}

if TYPE_CHECKING:
    AnyDataSettings = DataSettings
else:
    _UNION = reduce(operator.or_, (kind.settings for kind in KINDS.values()))
    AnyDataSettings = Annotated[_UNION, chosen_by("kind", _UNION)]
