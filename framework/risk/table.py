"""What the risk functions return."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from framework.books.result import Failure
from framework.errors import listing
from framework.names import EMPTY
from framework.optional import require
from framework.output.display import html_table, readable, text_table
from framework.output.files import rows_of
from framework.pricing.result import asked_for


class RiskTable:
    """Columns by name, with amounts in `currency`. `summary` holds any figures for the table as a whole.

    `failures` lists the trades that some figure lacks.
    """

    def __init__(
        self,
        title: str,
        columns: Mapping[str, Any],
        currency: str,
        failures: Sequence[Failure],
        summary: Mapping[str, Any] = EMPTY,
    ) -> None:
        self.title, self.currency, self.failures, self.summary = title, currency, list(failures), dict(summary)
        self.columns = {name: np.asarray(values) for name, values in columns.items()}

    def __getitem__(self, column: str) -> NDArray[Any]:
        return self.columns[asked_for(column, self.columns)]

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def to_frame(self) -> Any:
        return require("pandas", "tables").DataFrame(self.columns)

    @property
    def heading(self) -> str:
        count = len({failure.position for failure in self.failures})
        lacking = f"; {count:,} failed {'trade is' if count == 1 else 'trades are'} left out" if count else ""
        return f"{self.title}, in {self.currency}{lacking}"

    def __repr__(self) -> str:
        table = text_table(list(self.columns), rows_of(self.columns), self.heading)
        failures = listing((readable(str(each)) for each in self.failures), 5, "\n")
        return "\n\n".join(filter(None, [table, readable(self.summary), failures]))

    def _repr_html_(self) -> str:
        table = html_table(list(self.columns), rows_of(self.columns), self.heading)
        return table + (html_table(list(self.summary), [list(self.summary.values())]) if self.summary else "")
