"""The columns that were read from a table, together with what they mean."""

from dataclasses import dataclass, replace

import pandas as pd

from ...._utils import Array
from ._cells import to_numbers
from ._columns import Column, Layout


@dataclass(frozen=True)
class Table:
    """Cells indexed by the row's number and the column's position."""

    frame: pd.DataFrame
    layout: Layout
    decimal: str | None = None

    @property
    def roles(self) -> dict[str, list[Column]]:
        """The columns that play each role."""
        return self.layout.roles

    @property
    def rows(self) -> Array:
        """The number of each row in the file."""
        return self.frame.index.to_numpy()

    def cells(self, position: int) -> pd.Series:
        """Give a column's cells under its name."""
        return self.frame[position].rename(self.layout.names[position])

    def numbers(self, position: int) -> Array:
        """Give a column's cells as floats."""
        return to_numbers(self.cells(position), self.decimal)

    def keep(self, rows: Array) -> "Table":
        """Give the table of the marked rows."""
        return self if rows.all() else replace(self, frame=self.frame[rows])
