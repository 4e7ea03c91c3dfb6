"""A note on one name as stages: its past matters only through a few states, and each is a layer of values."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from datetime import date
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from framework import Cashflow
from framework.market import Asset, History, Market
from pricers.engines.backward.contract import Barrier, Contract, Flow, Stage
from products import Autocallable, Note, Paths
from products.parts import NoteStanding, Observation

_LOSS = "Loss"


class _State(NamedTuple):
    owed: float  # by memory
    lizard: float  # the highest lizard level to come that every close has held
    missed: bool  # whether a close has lost this period's daily coupon
    clear: bool  # of the knock-in. It is last, so that the two sides of a continuous barrier sort together


class _Day(NamedTuple):
    """What is looked at on one day."""

    close: bool  # for the knock-in and the lizard
    period: Observation | None  # whose coupon it counts for
    own: Observation | None
    lizards: tuple[float, ...]  # the levels of this and later dates


def _note_of(product: Any) -> Note:
    return product.as_note if isinstance(product, Autocallable) else product


def faults(product: Any, market: Market) -> Iterator[tuple[bool, str]]:
    """What keeps a note from a grid."""
    note, history = _note_of(product), History(market, product.conversion())
    yield not note.is_struck(history), "its initial level is not yet fixed"
    yield bool(note.averaging_dates), "it redeems on an average"
    yield min(note.weights or (1.0,)) <= 0, "its weight is negative"
    if note.coupon_monitoring == "Accrual":
        coming = note.standing(history).coming
        calls = [each.day for each in coming if each.repayment is not None]
        lost = (each.seen[0] <= day < each.day for each in coming if each.seen for day in calls)
        yield any(lost), "a call within a period would forfeit what has accrued"


def staged(product: Any, asset: Asset) -> Contract:
    note, history = _note_of(product), History(asset.market, product.conversion())
    return _Builder(note, note.standing(history), note.bases(Paths(history))[0]).contract()


class _Builder:
    def __init__(self, note: Note, standing: NoteStanding, base: float) -> None:
        self._note, self._standing, self._payouts = note, standing, note.payouts()
        self._unit = base / (note.weights or (1.0,))[0]  # the price at a performance of 1
        live = bool(note.protection_level and not standing.knocked_in)
        self._daily, self._throughout = (live and note.monitoring == each for each in ("Daily", "Continuous"))

    def contract(self) -> Contract:
        note, standing, stages = self._note, self._standing, []
        days = list(self._days())
        states = self._completed({_State(sum(standing.missed), np.inf, False, not standing.knocked_in)})
        stage_for = cache(self._stage)  # most closes are alike
        for day, seen in days:
            stage, states = stage_for(seen, states)
            stages.append(stage._replace(day=day))
        barrier = None
        if self._throughout:
            levels = note.protection_level * self._unit, np.inf
            barrier = Barrier(lambda _: levels, knocks_in=True, start=note.watched_after, end=note.expiry)
        now = standing.deciding and self._call(standing.deciding)
        return Contract(note.expiry, standing.coming[-1].pay_date, barrier=barrier, stages=tuple(stages), call=now)

    def _days(self) -> Iterator[tuple[date, _Day]]:
        coming, closes, dates = self._standing.coming, set(self._standing.closes), self._standing.dates
        # Without the days, whose hashing would cost more than a stage does.
        light = [each._replace(seen=each.seen[:1], coupon=self._coupon_of(each)) for each in coming]
        periods = {day: period for each, period in zip(coming, light, strict=True) for day in each.seen}
        lizards = [tuple({each.lizard_level for each in coming[index:]} - {0.0}) for index in range(len(coming))]
        for day in sorted({*closes, *periods, *dates}):
            index = bisect_left(dates, day)
            yield (
                day,
                _Day(day in closes, periods.get(day), light[index] if dates[index] == day else None, lizards[index]),
            )

    def _coupon_of(self, each: Observation) -> float | None:
        """For each close, if it accrues."""
        return (each.coupon or 0.0) / len(each.seen) if self._accrues(each) else each.coupon

    def _accrues(self, each: Observation) -> bool:
        return self._note.coupon_monitoring == "Accrual" and bool(each.seen)

    def _completed(self, states: set[_State]) -> tuple[_State, ...]:
        """In order. Beside a continuous barrier, each comes after the one that a hit turns it into."""
        if self._throughout:
            states = {state._replace(clear=clear) for state in states for clear in (False, True)}
        return tuple(sorted(states))

    def _call(self, own: Observation) -> Flow:
        kind = "Call" if self._note.has_decisions else "Redemption"
        return Flow(kind, own.pay_date, self._note.notional * (own.repayment or 0.0), own.day)

    def _stage(self, day: _Day, states: tuple[_State, ...]) -> tuple[Stage, tuple[_State, ...]]:
        """With the states that it leads to."""
        levels = sorted(level for level in self._levels(day) if 0 < level < 1e6)
        pays: dict[Flow, Any] = {}
        moves = []
        for region, level in enumerate([min(levels, default=1.0) / 2, *levels]):
            for index, state in enumerate(states):
                paid, later = self._step(day, state, level)
                for flow, amounts in paid.items():
                    pays.setdefault(flow, np.zeros((len(levels) + 1, len(states), 2)))[region, index] = amounts
                moves += [(region, index, *each) for each in (self._shares_of(later) if later else ())]
        after = self._completed({state for _, _, state, _ in moves})
        matrices = np.zeros((len(levels) + 1, len(states), len(after)))
        for region, index, state, share in moves:
            matrices[region, index, after.index(state)] = share
        offers = day.own and day.own.repayment is not None and self._note.has_decisions
        call = self._call(day.own) if offers and day.own else None
        return Stage(date.min, tuple(self._unit * level for level in levels), matrices, pays, call), after

    def _levels(self, day: _Day) -> set[float]:
        levels = {*day.lizards, self._note.protection_level * self._daily} if day.close else set()
        levels |= {day.period.coupon_level} if day.period else set()
        if day.own and day.own.day == self._note.expiry:
            levels |= {each.start for payout in self._payouts for part in (payout, payout.losses) for each in part}
        return levels | {day.own.autocall_level} if day.own else levels

    def _shares_of(self, state: _State) -> list[tuple[_State, float]]:
        """Unless the issuer chooses, the value is linear in what memory owes, so two layers serve every amount."""
        if self._note.has_decisions or not state.owed:
            return [(state, 1.0)]
        return [(state._replace(owed=0.0), 1 - state.owed), (state._replace(owed=1.0), state.owed)]

    def _step(self, day: _Day, state: _State, level: float) -> tuple[dict[Flow, tuple[float, float]], _State | None]:
        """At a performance of `level` or a little more: each flow's cash and shares, and the state unless it ends."""
        note, (owed, lizard, missed, clear), period, own = self._note, state, day.period, day.own
        paid: dict[Flow, tuple[float, float]] = {}

        def pay_coupon(of: Observation, amount: float) -> None:
            flow = Flow("Coupon", of.pay_date, note.notional)
            paid[flow] = paid.get(flow, (0.0,))[0] + amount, 0.0

        if day.close:
            clear, lizard = clear and not (self._daily and level < note.protection_level), min(lizard, level)
        lizard = max((each for each in day.lizards if each <= lizard), default=0.0)
        if period and self._accrues(period):
            pay_coupon(period, (period.coupon or 0.0) * (level >= period.coupon_level))
        elif period:
            missed = missed or level < period.coupon_level
        if own is None:
            return paid, _State(owed, lizard, missed, clear)
        if own.coupon is not None:
            due = 0.0 if self._accrues(own) else own.coupon + owed
            pay_coupon(own, own.accrued + due * (not missed))
            owed, missed = round(due, 14) if missed and note.memory else 0.0, False
        if level >= own.autocall_level or 0 < own.lizard_level <= lizard:
            return paid | {self._call(own): (1.0, 0.0)}, None
        if own.day < note.expiry:
            return paid, _State(owed, lizard, missed, clear)
        payout = self._payouts[not clear]
        segment = payout.segment_at(level)
        paid[Flow("Redemption", own.pay_date, note.notional)] = segment.level, segment.slope / self._unit
        return paid | {Flow(_LOSS, own.pay_date, 0.0): (payout.losses.segment_at(level).level, 0.0)}, None


def reports(product: Any, market: Market, means: Mapping[Flow, float]) -> dict[str, Any]:
    """For MODEL, from each flow's mean number."""
    note = _note_of(product)
    standing = note.standing(History(market, note.conversion()))
    calls = [each.day for each in (standing.deciding, *standing.coming) if each and each.repayment is not None]
    chances = {flow.called_on: min(max(mean, 0.0), 1.0) for flow, mean in means.items()}
    called = {day: chances.get(day, 0.0) for day in calls}
    life = float(market.years(note.expiry))
    return {
        "call_probability": called,
        "loss_probability": min(max(sum(mean for flow, mean in means.items() if flow.kind == _LOSS), 0.0), 1.0),
        "expected_life": life - sum((life - max(float(market.years(day)), 0.0)) * each for day, each in called.items()),
    }


def cashflows(asset: Asset, means: Mapping[Flow, float], price: float) -> list[Cashflow]:
    """What they lack of the price goes to the largest."""
    values: dict[tuple[date, str], float] = {}
    for flow, mean in means.items():
        if flow.amount:
            key = flow.pay_date, flow.kind
            values[key] = values.get(key, 0.0) + flow.amount * mean * float(asset.discount(flow.pay_date))
    values[max(values, key=lambda key: abs(values[key]))] += price - sum(values.values())
    discounts = {day: float(asset.discount(day)) for day, _ in values}
    return [
        Cashflow(kind, day, value / discounts[day], asset.currency, discounts[day], value, known=False)
        for (day, kind), value in sorted(values.items())
    ]
