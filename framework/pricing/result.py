"""The result of pricing one trade."""

from collections.abc import Iterator, Mapping
from typing import Any

from framework.names import fold
from framework.output.display import html_table, text_table


class Result(Mapping[str, Any]):
    """Measures by name, in any letter case. `result["DELTA.ACME"]` reads one entry of a mapping.

    `pricer` is the pricer's name, `currency` that of NPV, and `status` what the life cycle made of the trade.
    `smile_ignored` says that a Black pricer valued an exotic on a smile.
    """

    __slots__ = ("_values", "currency", "id", "pricer", "smile_ignored", "status")

    def __init__(
        self,
        values: dict[str, Any],
        id: str | None,
        pricer: str,
        currency: str,
        status: str,
        smile_ignored: bool = False,
    ) -> None:
        self._values, self.id, self.pricer, self.currency, self.status = values, id, pricer, currency, status
        self.smile_ignored = smile_ignored

    @property
    def expired(self) -> bool:
        return self.status.startswith("expired")

    def __getitem__(self, measure: str) -> Any:
        if measure in self._values:
            return self._values[measure]
        name, _, entry = str(measure).partition(".")
        value = self._values[asked_for(name, self._values)]
        if entry and not isinstance(value, Mapping):
            raise KeyError(f"{name} of this trade is one number, with no entry {entry}")
        return value[entry] if entry else value

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return text_table(["measure", "value"], self._values.items(), self._title())

    def _repr_html_(self) -> str:
        return html_table(["measure", "value"], self._values.items(), self._title())

    def _title(self) -> str:
        status = "" if self.status == "live" else f" ({self.status})"
        return (
            f"{self.id or 'Trade'}{status}, in {self.currency}, by {self.pricer}"
            + " (smile ignored)" * self.smile_ignored
        )


def asked_for(measure: str, names: Mapping[str, Any]) -> str:
    """The one of `names` that `measure` spells."""
    for name in names:
        if fold(name) == fold(measure):
            return name
    raise KeyError(f"{measure} was not asked for; the measures are {', '.join(names)}")
