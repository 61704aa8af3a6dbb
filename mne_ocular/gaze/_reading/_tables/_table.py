"""The columns that were read from a table, together with what they mean."""

from dataclasses import dataclass, replace

import pandas as pd

from ...._utils import Array
from ._columns import Layout


@dataclass(frozen=True)
class Table:
    """Cells indexed by the row's number and the column's position."""

    frame: pd.DataFrame
    layout: Layout
    decimal: str | None = None

    @property
    def rows(self) -> Array:
        """The number of each row in the file."""
        return self.frame.index.to_numpy()

    def cells(self, position: int) -> pd.Series:
        """Give a column's cells under its name."""
        return self.frame[position].rename(self.layout.names[position])

    def role(self, *roles: str) -> list[pd.Series]:
        """Give the cells of the columns that play some roles."""
        return list(map(self.cells, self.layout.positions(*roles)))

    def keep(self, rows: Array) -> "Table":
        """Give the table of the marked rows."""
        return self if rows.all() else replace(self, frame=self.frame[rows])
