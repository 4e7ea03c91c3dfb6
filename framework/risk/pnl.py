"""Why a book's value changed between two environments."""

from collections.abc import Iterator, Mapping, Sequence, Set
from typing import Any, Unpack

import numpy as np

from framework.books.pricing import Book
from framework.books.result import Failure
from framework.environment.assembly import Instance, Section
from framework.environment.environment import PricingEnvironment
from framework.environment.scenario import SECTION_MOVED
from framework.errors import InputError
from framework.market import Dividends
from framework.market.shifts import Key, Stress
from framework.names import EMPTY, FrozenMap
from framework.notices import Gathering
from framework.pricing.single import check_environment
from framework.risk.carried import carried_section
from framework.risk.risk_run import WEALTH, Options, risk_run, wealth
from framework.risk.table import RiskTable

# Each step takes these sections from the later environment. The effects of two together go to the later step.
STEPS: Mapping[str, tuple[str, ...]] = {
    "spot": ("underlyings", "fixings", "corporate_actions", "calendars"),
    "volatility": ("volatilities", "models"),
    "rates": ("discount_curves", "forecast_curves"),
    "dividends": ("dividend_curves",),
    "borrow": ("borrow_curves",),
    "fx": ("fx",),
    "correlation": (),
}


def explain_pnl(
    trades: Book, before: PricingEnvironment, after: PricingEnvironment, **options: Unpack[Options]
) -> RiskTable:
    """Each trade's `pnl` in the base currency, and its causes, with the book's sums in `summary`.

    `pnl` is `end` less `start` plus the `cash` paid in between. `time` is the roll to the later date at unchanged
    spot, with its cash. The market's parts then change one after another, and the rest is `unexplained`.
    """
    check_environment(before)
    check_environment(after)
    with Gathering():
        before, after = (env._on_clock(env.settings(options.get("parameters") or EMPTY)) for env in (before, after))
        return _explained(trades, before, after, options)


def _explained(trades: Book, before: PricingEnvironment, after: PricingEnvironment, options: Options) -> RiskTable:
    dated = after.valuation_date != before.valuation_date
    if dated and (before.stress.days or after.stress.days):
        raise InputError("an environment that is shifted by `days` compares only with one of the same valuation_date")
    days = (after.market().today - before.market().today).days
    if days < 0:
        raise InputError(f"the second environment ({after.market().today}) is earlier than the first")
    if before.base_currency != after.base_currency:
        raise InputError("the two environments must have the same base_currency")
    earlier, later = (_one_instance(env, options) for env in (before, after))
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
    rolled, rates, _ = priced("as time passes", before, WEALTH, Stress(days=days))
    causes = {"time": wealth(rolled) * rates - value}

    # What was really paid follows from the later fixings and dividends, with the days between seen in hindsight.
    prices = {key: later.sections[key] for key in (*STEPS["spot"], "fx")}
    stress = _stress_after(before, after, {"spot", "fx", "dividends"})._replace(days=before.stress.days, since=None)
    seen = _with_sections(earlier, prices | _as_paid(earlier, later), stress=stress)
    paid = priced("for the cash paid", seen, ["CASH_PAID"], Stress(days=days, hindsight=dated))[0]["CASH_PAID"]
    paid = paid - first["CASH_PAID"]
    value = value + causes["time"] - first["CASH_PAID"] * rates
    for step, env in _stages(earlier, later):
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


def _stages(before: PricingEnvironment, after: PricingEnvironment) -> Iterator[tuple[str, PricingEnvironment | None]]:
    """Environments at the later date that are more and more the later one; None where a step changes nothing."""
    sections = {key: carried_section(items, before, after) for key, items in before.sections.items()}
    state = {"parameters": before.parameters, "pricers": before.pricers, "correlations": before.correlations}
    state["discounting"] = before.discounting
    taken: set[str] = set()
    for step, keys in STEPS.items():
        same = not any(before.sections[key] or after.sections[key] for key in keys)
        sections |= {key: after.sections[key] for key in keys}
        if step == "rates":
            state["discounting"] = after.discounting
        if step == "correlation":
            same, state["correlations"] = before.correlations.entries == after.correlations.entries, after.correlations
        so_far, stress = _stress_after(before, after, taken), _stress_after(before, after, taken | {step})
        taken.add(step)
        yield step, None if same and stress == so_far else _with_sections(after, sections, stress=stress, **state)


def _stress_after(before: PricingEnvironment, after: PricingEnvironment, steps: Set[str]) -> Stress:
    """The later environment's shifts for these steps, and the earlier one's for the rest."""
    step_of = {section: step for step, keys in STEPS.items() for section in keys} | {"correlations": "correlation"}
    shifts: dict[Key, float] = {}
    adjustments = {}
    for env, wanted in ((before, STEPS.keys() - steps), (after, steps)):
        shifts |= {key: each for key, each in env.stress.shifts.items() if step_of[SECTION_MOVED[key[0]]] in wanted}
        for key, each in env.stress.adjustments.items():
            if ("spot" if key[0] == "volatilities" else step_of[key[0]]) in wanted:  # a smile that moves with spot
                adjustments[key] = each
    start = before.valuation_date if before.valuation_date != after.valuation_date else None
    return Stress(shifts, adjustments, after.stress.days, traded=start, since=start)


def _with_sections(env: PricingEnvironment, sections: Mapping[str, Section], **state: Any) -> PricingEnvironment:
    instance = Instance(FrozenMap({**env.sections, **sections}))
    return env._changed(instances=dict.fromkeys(env.instances, instance), _other_clock={}, **state)


def _one_instance(env: PricingEnvironment, options: Options) -> PricingEnvironment:
    """The environment with only the instance that the call prices."""
    kind = env.settings(options.get("parameters") or EMPTY)["INSTANCE_TYPE"]
    return _with_sections(env, env.instances[kind].sections)


def _as_paid(before: PricingEnvironment, after: PricingEnvironment) -> dict[str, Section]:
    """The earlier yields with the cash dividends that the later environment records."""
    curves = before.sections["dividend_curves"].present()
    for name, later in after.sections["dividend_curves"].present().items():
        earlier = curves.get(name, Dividends())
        record = tuple(sorted((*later.cash, *later.smoothed), key=lambda each: each.ex_date))
        curves[name] = Dividends(earlier.yields, (), record) if earlier.smoothed else Dividends(earlier.yields, record)
    return {"dividend_curves": Section(curves)}
