"""The environments that lie between the two of a P&L."""

from collections.abc import Iterator, Mapping, Set
from datetime import date
from typing import Any

from framework.environment.assembly import Instance, Section
from framework.environment.environment import PricingEnvironment
from framework.environment.scenario import SECTION_MOVED
from framework.market import Dividends
from framework.market.shifts import Key, Stress
from framework.names import EMPTY, FrozenMap
from framework.notices import warn
from framework.risk.carried import carried_section
from framework.risk.risk_run import Options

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


def stages(before: PricingEnvironment, after: PricingEnvironment) -> Iterator[tuple[str, PricingEnvironment | None]]:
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
        so_far, stress = stress_after(before, after, taken), stress_after(before, after, taken | {step})
        taken.add(step)
        yield step, None if same and stress == so_far else with_sections(after, sections, stress=stress, **state)


def stress_after(before: PricingEnvironment, after: PricingEnvironment, steps: Set[str]) -> Stress:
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


def with_sections(env: PricingEnvironment, sections: Mapping[str, Section], **state: Any) -> PricingEnvironment:
    instance = Instance(FrozenMap({**env.sections, **sections}))
    return env._changed(instances=dict.fromkeys(env.instances, instance), _other_clock={}, **state)


def foreseeing(before: PricingEnvironment, after: PricingEnvironment) -> PricingEnvironment:
    """With the corporate actions in between, for the trades that were written after one of them."""
    known, start = before.sections["corporate_actions"].present(), before.valuation_date
    for name, actions in after.sections["corporate_actions"].present().items():
        past = [each for each in known.get(name, ()) if each.date <= start]
        known[name] = (*past, *(each for each in actions if each.date > start))
    stress = before.stress._replace(through=after.valuation_date)
    return with_sections(before, {"corporate_actions": Section(known)}, stress=stress)


def one_instance(env: PricingEnvironment, options: Options) -> PricingEnvironment:
    """The environment with only the instance that the call prices."""
    kind = env.settings(options.get("parameters") or EMPTY)["INSTANCE_TYPE"]
    return with_sections(env, env.instances[kind].sections)


def _ex_dates(curve: Dividends | None, before: PricingEnvironment, after: PricingEnvironment) -> list[date]:
    every = (each.ex_date for each in curve.dated) if curve else ()
    return [day for day in every if before.valuation_date < day <= after.valuation_date]


def as_paid(before: PricingEnvironment, after: PricingEnvironment) -> dict[str, Section]:
    """The earlier yields with the cash dividends that the later environment records."""
    curves = before.sections["dividend_curves"].present()
    for name, curve in curves.items():
        due, kept = (_ex_dates(each, before, after) for each in (curve, after.sections["dividend_curves"].get(name)))
        if due and not kept:
            warn(f"the later environment lacks the dividend of {name} on {due[0]}, so it counts as not paid")
    laters = dict.fromkeys(curves, Dividends()) | after.sections["dividend_curves"].present()
    for name, later in laters.items():
        earlier, record = curves.get(name, Dividends()), later.dated
        curves[name] = Dividends(earlier.yields, (), record) if earlier.smoothed else Dividends(earlier.yields, record)
    return {"dividend_curves": Section(curves)}
