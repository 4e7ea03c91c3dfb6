"""A note in the manner of a term sheet, for `eqpricer explain` and `eqpricer plot`."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from typing import Any

from framework import MissingMarketDataError, Section
from framework.market import History
from products.notes.life import Decided, Life, NoteStanding
from products.notes.payout import Payout
from products.notes.terms import NoteTerms
from products.paths import Paths

_WATCHED = {"Expiry": "below {} at expiry", "Daily": "below {} at any close", "Continuous": "at {} at any instant"}
_EARNED = {
    "Date": "on its date",
    "Daily": "at every close of its period",
    "Accrual": "at a close, for that close's share",
}


def _percent(share: float) -> str:
    return f"{round(100 * share, 4):g}%"


def _dates(days: tuple[date, ...]) -> str:
    return f"on {days[0]}" if len(days) == 1 else f"on {len(days)} dates from {days[0]} to {days[-1]}"


def sections(note: NoteTerms, history: History, model: Mapping[str, Any]) -> Iterator[Section]:
    yield Section("Terms", ["term", "meaning"], list(_terms(note)))
    life, standing = Life(note, history), NoteStanding(())
    with suppress(MissingMarketDataError):  # which pricing has reported
        standing = life.standing()
        if note.is_struck(history) and standing.coming:
            yield _underlyings(note, history)
    yield _schedule(note, life, standing, model.get("call_probability", {}))
    if rows := [*_so_far(note, standing), *_outlook(model)]:
        yield Section("Where it stands", ["item", "value"], rows)


def _terms(note: NoteTerms) -> Iterator[tuple[str, str]]:
    names = note.underlyings
    if note.weights:
        yield "performance", " + ".join(f"{_percent(w)} of {name}" for w, name in zip(note.weights, names, strict=True))
    else:
        yield "performance", "the worst of " * (len(names) > 1) + ", ".join(names)
    yield "notional", f"{note.notional:,.10g}" + (f", {note.fx_mode} in {note.currency}" if note.fx_mode else "")
    if note.strike_dates:
        yield "initial levels", f"the {note.strike_fixing.lower()} price {_dates(note.strike_dates)}"
    if any(each.level for each in note.coupons.values()):
        memory = "; it then also pays those missed" * note.memory
        yield "coupon", f"earned if its level holds {_EARNED[note.coupon_monitoring]}{memory}"
    elif note.coupons:
        yield "coupon", "fixed"
    if note.calls:
        lizard = ", or if every close so far has held the lizard level" * any(
            each.lizard for each in note.calls.values()
        )
        yield "call", "when the issuer chooses" if note.issuer_call else f"automatic at or above its level{lizard}"
    clear, knocked = note.payouts()
    if note.protection_level:
        yield "knock-in", _WATCHED[note.monitoring].format(_percent(note.protection_level))
    if note.averaging_dates:
        yield "final prices", f"the average {_dates(note.averaging_dates)}"
    yield from _in_words(f"repaid on {note.expiry}", clear)
    if _can_knock_in_early(note):
        yield from _in_words("if knocked in", knocked)


def _can_knock_in_early(note: NoteTerms) -> bool:
    return bool(note.protection_level) and note.monitoring != "Expiry"


def _in_words(label: str, payout: Payout) -> Iterator[tuple[str, str]]:
    for each in payout:
        words = _percent(each.at(each.start))
        if each.slope:
            gain = f"{'plus' if each.slope > 0 else 'less'} {abs(each.slope):g} x the performance over that"
            words = "the performance" if each[1:] == (0, 1) else f"{words}, {gain}"
        start = f"from {_percent(each.start)}: " if len(payout) > 1 or each.slope else ""
        yield label * (each is payout[0]), start + words


def _underlyings(note: NoteTerms, history: History) -> Section:
    header, level = ["name", "initial level", "spot", "performance"], note.protection_level * (not note.weights)
    rows = [
        [name, base, history.spot(name), _percent(round(history.spot(name) / base, 4)), *[level * base] * bool(level)]
        for name, base in zip(note.underlyings, note.bases(Paths(history)), strict=True)
    ]
    return Section("Underlyings", header + ["knock-in at"] * bool(level), rows)


def _schedule(note: NoteTerms, life: Life, standing: NoteStanding, chances: Mapping[date, float]) -> Section:
    coupons, calls, past = note.coupons, note.calls, {each.day: each for each in standing.past}
    rows = []
    for day in sorted({*coupons, *calls, note.expiry}):
        coupon, call = coupons.get(day), calls.get(day)
        shares = {
            "coupon": coupon and coupon.amount,
            "coupon level": (coupon and coupon.level) or None,
            "call level": call and call.level,
            "lizard": (call and call.lizard) or None,
            "call pays": call and 1 + call.premium,
            "performance": round(life.performances[day], 4) if day in life.performances else None,
            "chance of call": round(chances[day], 3) if day in chances else None,
        }
        cells = {name: "" if share is None else _percent(share) for name, share in shares.items()}
        rows.append({"date": str(day)} | cells | {"outcome": _outcome(past[day], standing) if day in past else ""})
    header = [name for name in rows[0] if any(row[name] for row in rows)]
    return Section("Schedule", header, [[row[name] for name in header] for row in rows])


def _outcome(decided: Decided, standing: NoteStanding) -> str:
    words = [] if decided.coupon is None else [f"coupon {_percent(decided.coupon) if decided.coupon else 'missed'}"]
    if decided.repaid is not None:
        words.append(f"{'called' if standing.called else 'redeemed'} at {_percent(decided.repaid)}")
    return ", ".join(words) or "passed"


def _so_far(note: NoteTerms, standing: NoteStanding) -> Iterator[tuple[str, str]]:
    if standing.called:
        yield "called on", str(standing.called)
    elif standing.coming and _can_knock_in_early(note):
        yield "knocked in", f"on {standing.knocked_in}" if standing.knocked_in else "not so far"
    if standing.missed:
        yield "owed by memory", _percent(sum(standing.missed))
    if accrued := sum(each.accrued for each in standing.coming):
        yield "accrued in this period", _percent(accrued)
    for payment in standing.payments:
        yield f"{payment.kind.lower()} due on {payment.pay_date}", f"{payment.amount:,.10g}"


def _outlook(model: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """The chances are those of the pricing measure, and no forecast."""
    if "expected_life" in model:
        if model["call_probability"]:
            yield "chance of a call", _percent(round(sum(model["call_probability"].values()), 3))
        yield "chance of a loss", _percent(round(model["loss_probability"], 3))
        yield "expected life", f"{model['expected_life']:.2f} years"


def redemption_lines(note: NoteTerms) -> dict[str, list[tuple[float, float]]]:
    clear, knocked = note.payouts()
    payouts = {"not knocked in": clear, "knocked in": knocked} if _can_knock_in_early(note) else {"at expiry": clear}
    top = max(1.5, *(1.2 * payout[-1].start for payout in payouts.values()))
    if _can_knock_in_early(note) and not note.averaging_dates:  # under the level, it has been
        payouts["not knocked in"] = clear.beyond(note.protection_level)
    return {
        label: [(x, float(each.at(x))) for each, end in payout.spans() for x in (each.start, min(end, top))]
        for label, payout in payouts.items()
    }
