"""What a note repays at expiry, as a function of its performance."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Annotated, NamedTuple, Self, TypeAlias

import numpy as np

from framework import InputError
from framework.inputs import AsWritten, Range, term, terms
from framework.numerics import Real

# A fixing of exactly 85% of its initial level is at a level of 0.85, however the quotient rounds.
ROUNDING = 1 + 1e-14
_NO_JUMP = 1e-12
_UNDER_PAR = 1 - 1e-9

Level: TypeAlias = Annotated[float, Range(least=0, percent_from=10)]


@terms
class RedemptionRow:
    """From a performance of `from` on, the note repays `amount` + `slope` x (the performance - `from`)."""

    from_: AsWritten[Level] = term("The performance from which the row applies.")
    amount: AsWritten[Level] = term("What is repaid there, as a share of the notional.", default=0.0)
    slope: AsWritten[Annotated[float, Range(percent_from=20)]] = term(
        "What each further 1.00 of performance adds.", default=0.0
    )


def _rising(rows: tuple[RedemptionRow, ...]) -> tuple[RedemptionRow, ...]:
    if not rows or rows[0].from_:
        raise InputError("the first row must be from 0")
    for number, (earlier, later) in enumerate(pairwise(rows), 2):
        if later.from_ <= earlier.from_:
            raise InputError(f"entry {number}: from must rise, and {later.from_:g} follows {earlier.from_:g}")
    return rows


Table: TypeAlias = Level | Annotated[tuple[RedemptionRow, ...], _rising]


class Segment(NamedTuple):
    """From `start` to the next one's, it pays `level` + `slope` x the performance."""

    start: float
    level: float
    slope: float = 0.0

    def at(self, performance: Real) -> Real:
        return self.level + self.slope * performance if self.slope else self.level


class Payout(tuple[Segment, ...]):
    """Segments in order. The first also serves below its start, as for a basket with a short leg."""

    @classmethod
    def of(cls, table: float | Sequence[RedemptionRow], cap: float | None = None) -> Self:
        rows = table if isinstance(table, Sequence) else [RedemptionRow(from_=0.0, amount=table)]
        payout = cls(Segment(row.from_, row.amount - row.slope * row.from_, row.slope) for row in rows)
        if cap is None:
            return payout
        return cls._joined([Segment(each.start, cap) if over else each for each, over in payout._cut(cap)])

    @classmethod
    def _joined(cls, segments: Sequence[Segment]) -> Self:
        return cls([segments[0], *(later for earlier, later in pairwise(segments) if later[1:] != earlier[1:])])

    def spans(self) -> Iterator[tuple[Segment, float]]:
        """Each segment, and where it ends."""
        return zip(self, [*(each.start for each in self[1:]), math.inf], strict=True)

    def _cut(self, amount: float) -> Iterator[tuple[Segment, bool]]:
        """Cut where it crosses `amount`, and whether each part pays more."""
        for segment, end in self.spans():
            crossing = (amount - segment.level) / segment.slope if segment.slope else math.inf
            edges = [segment.start, crossing, end] if segment.start < crossing < end else [segment.start, end]
            for low, high in pairwise(edges):
                yield segment._replace(start=low), segment.at(min((low + high) / 2, low + 1)) > amount

    def spliced(self, level: float, above: "Payout") -> Self:
        """This one below `level`, and the other from there on."""
        return self._joined([*(each for each in self if each.start < level), *above.beyond(level)])

    def beyond(self, level: float) -> Self:
        return type(self)(each._replace(start=max(each.start, level)) for each, end in self.spans() if end > level)

    @property
    def losses(self) -> Self:
        """Pays 1 where this one is under par."""
        return self._joined([Segment(each.start, float(not over)) for each, over in self._cut(_UNDER_PAR)])

    def segment_at(self, performance: float) -> Segment:
        return next(each for each, end in self.spans() if performance * ROUNDING < end)

    def __call__(self, performance: Real) -> Real:
        """As a sum of kinks and jumps, so that a simulation softens only what does jump."""
        total = self[0].at(performance)
        for earlier, later in pairwise(self):
            if abs(jump := later.at(later.start) - earlier.at(later.start)) > _NO_JUMP:
                total = total + jump * (performance >= later.start / ROUNDING)
            if bend := later.slope - earlier.slope:
                total = total + bend * np.maximum(performance - later.start, 0.0)
        return total
