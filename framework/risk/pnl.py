"""Why a book's value changed between two environments."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any, Unpack

import numpy as np

from framework.books.pricing import Book
from framework.books.result import Failure
from framework.environment.environment import PricingEnvironment
from framework.environment.marks import overridden
from framework.errors import InputError
from framework.market.shifts import Stress
from framework.names import EMPTY
from framework.notices import Gathering
from framework.pricing.single import check_environment
from framework.risk.risk_run import WEALTH, Options, risk_run, wealth
from framework.risk.stages import STEPS, as_paid, foreseeing, one_instance, stages, stress_after, with_sections
from framework.risk.table import RiskTable


def explain_pnl(
    trades: Book, before: PricingEnvironment, after: PricingEnvironment, **options: Unpack[Options]
) -> RiskTable:
    """Each trade's `pnl` in the base currency, and its causes, with the book's sums in `summary`.

    `pnl` is `end` less `start` plus the `cash` paid in between. `time` is the roll to the later date at unchanged
    spot, with its cash. The market's parts then change one after another, and the rest is `unexplained`.
    """
    check_environment(before)
    check_environment(after)
    options = {**options, "parameters": overridden(options.get("parameters") or EMPTY, SPOT_DAYS=0)}
    with Gathering():
        before, after = (env._on_clock(env.settings(options["parameters"] or EMPTY)) for env in (before, after))
        if before.local_dates or after.local_dates:
            return _by_time_zone(trades, before, after, options)
        return _explained(trades, before, after, options)


def _by_time_zone(trades: Book, before: PricingEnvironment, after: PricingEnvironment, options: Options) -> RiskTable:
    """Each trade runs between the dates of its own first underlying."""
    failures: dict[int, Failure] = {}
    for env in (after, before):
        with risk_run(trades, env, options) as run:
            trades, result = run.source, run.price(["NPV"])
            failures |= {each.position: each for each in run.failures(result)}
            currency, source = run.currency(result), run.source
    rows: dict[tuple[date, ...], list[int]] = {}
    for row, names in enumerate(result.underlyings):
        if row not in failures:
            rows.setdefault(tuple(e.local_dates.get(names[0], e.valuation_date) for e in (before, after)), []).append(
                row
            )
    keys = ("start", "end", "cash", "pnl", "time", *STEPS, "unexplained")
    columns = {key: np.full(len(result), np.nan) for key in keys}
    for dates, chosen in rows.items():
        first, last = (
            env._changed(valuation_date=day, local_dates=EMPTY) for env, day in zip((before, after), dates, strict=True)
        )
        part = _explained(source.take(np.array(chosen)), first, last, options)
        for key in keys:
            columns[key][chosen] = part[key]
        for each in part.failures:
            row = chosen[each.position]
            failures[row] = Failure(result.ids[row], each.reason, row, source.place(row))
    summary = {key: float(np.nansum(each)) for key, each in columns.items()}
    title = (
        f"P&L from {before.valuation_time or before.valuation_date} to {after.valuation_time or after.valuation_date}"
    )
    return RiskTable(
        title, {"id": result.ids, **columns}, currency, [failures[row] for row in sorted(failures)], summary
    )


def _explained(trades: Book, before: PricingEnvironment, after: PricingEnvironment, options: Options) -> RiskTable:
    dated = after.valuation_date != before.valuation_date
    if dated and (before.stress.days or after.stress.days):
        raise InputError("an environment that is shifted by `days` compares only with one of the same valuation_date")
    days = (after.market().today - before.market().today).days
    if days < 0:
        raise InputError(f"the second environment ({after.market().today}) is earlier than the first")
    if before.base_currency != after.base_currency:
        raise InputError("the two environments must have the same base_currency")
    later = one_instance(after, options)
    earlier = one_instance(before, options)
    if dated and later.sections["corporate_actions"]:
        before = earlier = foreseeing(earlier, later)
    # As the days pass, the time of day moves too.
    now = after.valuation_time - timedelta(days) if dated and after.valuation_time else after.valuation_time
    aged = {"valuation_time": now} if before.valuation_time and now else {}
    failures: dict[int, Failure] = {}

    def priced(
        step: str, env: PricingEnvironment, measures: Sequence[str], stress: Stress | None = None, marks: bool = False
    ) -> Any:
        nonlocal trades
        with risk_run(trades, env, options) as run:
            trades, result = run.source, run.price(measures, stress=stress, marks=marks)
            for failure in run.failures(result):
                failures.setdefault(failure.position, failure._replace(reason=f"{step}: {failure.reason}"))
            return result, run.rates(result), run.currency(result)

    first, rates, currency = priced("at the start", before, WEALTH, marks=True)
    start = first["NPV"] * rates
    if "marked" in first.statuses:  # only the pricers can tell the causes
        first = priced("at the start", before, WEALTH)[0]
    value = wealth(first) * rates
    rolled, rates, _ = priced("as time passes", before._changed(**aged), WEALTH, Stress(days=days))
    causes = {"time": wealth(rolled) * rates - value}

    # What was really paid follows from the later fixings and dividends, with the days between seen in hindsight.
    prices = {key: later.sections[key] for key in (*STEPS["spot"], "fx")}
    stress = stress_after(before, after, {"spot", "fx", "dividends"})._replace(days=before.stress.days, since=None)
    seen = with_sections(earlier, prices | as_paid(earlier, later), stress=stress, **aged)
    paid = priced("for the cash paid", seen, ["CASH_PAID"], Stress(days=days, hindsight=dated))[0]["CASH_PAID"]
    paid = paid - first["CASH_PAID"]
    value = value + causes["time"] - first["CASH_PAID"] * rates
    for step, env in stages(earlier, later):
        causes[step] = np.zeros(len(first))
        if env is not None:
            result, rates, _ = priced(f"at the {step} step", env, ["NPV"])
            causes[step] = (result["NPV"] + paid) * rates - value
            value = value + causes[step]

    traded = Stress(traded=before.valuation_date if dated else None)
    last, rates, _ = priced("at the end", after, ["NPV"], traded, marks=True)
    if dated and after.sections["dividend_curves"]:  # a swap's NPV forgets what a yield has paid in between
        plain = priced("at the end", after, ["NPV"], traded)[0] if "marked" in last.statuses else last
        paid = (
            paid + priced("at the end", after, ["NPV"], traded._replace(since=traded.traded))[0]["NPV"] - plain["NPV"]
        )
    amounts = {"start": start, "end": last["NPV"] * rates, "cash": paid * rates}
    pnl = amounts["end"] + amounts["cash"] - start
    amounts |= {"pnl": pnl, **causes, "unexplained": pnl - sum(causes.values())}
    whole = np.isfinite(amounts["unexplained"])
    columns = {name: np.where(whole, each, np.nan) for name, each in amounts.items()}
    summary = {name: float(each[whole].sum()) for name, each in amounts.items()}
    title = f"P&L from {before.market().today} to {after.market().today}"
    return RiskTable(
        title, {"id": first.ids, **columns}, currency, [failures[row] for row in sorted(failures)], summary
    )
