"""Tables of type II, which hold a whole spectrum in each row (OGIP/92-007)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rgsbayes import limits
from rgsbayes.formats.fits.file import Extension, unless_blank


@dataclass(frozen=True, kw_only=True)
class TypeTwoRow(Extension):
    """A row of a type II table, as one of type I: vectors are columns, and the rest keywords."""

    row: int

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.cells("COUNTS" if self.has("COUNTS") else "RATE")), super().shape[1]

    def has(self, column: str) -> bool:
        return super().has(column) and len(self.cells(column)) > 1

    def cells(self, column: str) -> NDArray:
        return np.ravel(super().cells(column)[self.row])

    def keyword(self, name: str) -> Any:
        if name in self.overrides or name not in self.column_names or len(self.cells(name)) != 1:
            return super().keyword(name)
        return unless_blank(self.cells(name)[0].item())


def is_type_two(table: Extension) -> bool:
    """Whether each row is a whole spectrum."""
    cells = (table.cells(name) for name in ("COUNTS", "RATE") if table.has(name))
    return any(len(each) and np.size(each[0]) > 1 for each in cells)


def type_two_row(table: Extension, row: int) -> TypeTwoRow:
    """``row`` counts from 1."""
    if not 1 <= row <= table.shape[0]:
        raise table.error(f"there is no row {row}: it holds {table.shape[0]} spectra, from row 1")
    found = TypeTwoRow(table.path, table.hdu, table.primary, table.overrides, row=row - 1)
    found.check_rows(limits.MAX_CHANNELS)
    return found
