"""The term sheets once more, a day at a time and on plain arrays, with nothing of the product's own code."""

from collections import defaultdict
from datetime import timedelta

import numpy as np

from tests.support import day

NOTE = {"product": "EquityStructuredOption", "subtype": "Note"}


def note(names=("ACME",), **terms):
    """One year with quarterly dates, on initial levels of 100. Keywords replace terms; None removes one."""
    days = [day(each) for each in (91, 182, 273, 364)]
    plain = {"underlyings": list(names), "initial_levels": [100] * len(names), "notional": 100, "start_date": day(0)}
    plain |= {"expiry": days[-1], "coupon_dates": days, "coupon": 0.02, "coupon_level": 0.85}
    plain |= {"call_dates": days, "autocall_level": 1.05, "protection_level": 0.75}
    return {key: value for key, value in (NOTE | plain | terms).items() if value is not None}


def accumulator(**terms):
    days = [day(7 * each) for each in range(1, 13)]
    plain = {"subtype": "Accumulator", "underlying": "ACME", "option_type": "Call", "strike": 95, "expiry": days[-1]}
    return {
        key: value for key, value in (NOTE | plain | {"observation_dates": days} | terms).items() if value is not None
    }


def table(rows, performance):
    amount = np.zeros_like(performance)
    for row in rows:
        here = row.get("amount", 0) + row.get("slope", 0) * (performance - row["from"])
        amount = np.where(performance >= row["from"], here, amount)
    return amount


def replay_note(terms, price):
    """Each day's payment. `price(day)` has a row for each name, and closes are from Monday to Friday."""
    get = terms.get

    def on(name, schedule, today, default):
        value = get(name, default)
        return value[terms[schedule].index(today)] if isinstance(value, list) else value

    if strikes := get("strike_dates"):
        base = (np.min if get("strike_fixing") == "Minimum" else np.mean)([price(each) for each in strikes], axis=0)
    else:
        base = np.array(terms["initial_levels"], float)[:, None]

    def performance(prices):
        return np.array(get("weights")) @ (prices / base) if get("weights") else (prices / base).min(axis=0)

    today, flows = max([terms["start_date"], *(strikes or ())]), defaultdict(float)
    alive, knocked, owed, lowest, closes = 1.0, False, 0.0, np.inf, []
    while today < terms["expiry"]:
        today += timedelta(1)
        level = performance(price(today))
        if today.weekday() < 5:
            lowest = np.minimum(lowest, level)
            closes.append(level)
        if today in get("coupon_dates", ()):
            seen = np.array([level] if get("coupon_monitoring", "Date") == "Date" else closes)
            held = seen >= on("coupon_level", "coupon_dates", today, 0)
            share = held.mean(axis=0) if get("coupon_monitoring") == "Accrual" else held.all(axis=0)
            due = on("coupon", "coupon_dates", today, 0) + owed
            flows[today] += alive * share * due
            owed, closes = due * (1 - share) * get("memory", False), []
        if today in get("call_dates", ()):
            lizard = on("lizard_level", "call_dates", today, 0)
            called = (level >= on("autocall_level", "call_dates", today, np.inf)) | (lizard > 0) & (lowest >= lizard)
            flows[today] += alive * called * (1 + on("call_premium", "call_dates", today, 0))
            alive = alive * ~called
    final = performance(np.mean([price(each) for each in get("averaging_dates", [today])], axis=0))
    knocked = (lowest if get("monitoring") == "Daily" else final) < get("protection_level", 0)
    clear = table(get("redemption", [{"from": 0, "amount": 1}]), final)
    hit = table(terms["knock_in_redemption"], final) if "knock_in_redemption" in terms else np.minimum(final, 1)
    flows[today] += alive * np.minimum(np.where(knocked, hit, clear), get("cap", np.inf))
    return {each: terms["notional"] * amount for each, amount in flows.items()}


def replay_accumulator(terms, price):
    get, sign = terms.get, 1 if terms["option_type"] == "Call" else -1
    flows, alive, gained = defaultdict(float), True, 0.0
    for today in terms["observation_dates"]:
        (spot,) = price(today)
        if get("knock_out_level"):
            alive = alive & (sign * (spot - get("knock_out_level")) < 0)
        shares = np.where(sign * (spot - terms["strike"]) >= 0, 1, get("leverage", 2))
        shares = np.where(alive, shares, today <= get("guaranteed_until", today - timedelta(1)))
        delivery = min(each for each in get("delivery_dates", [today]) if each >= today)
        amount = shares * sign * (price(delivery)[0] - terms["strike"])
        if get("target"):
            amount = np.minimum(amount, get("target") - gained)
            gained = gained + np.maximum(amount, 0)
            alive = alive & (gained < get("target") - 1e-9)
        flows[delivery] += amount
    return flows


def replay(terms, price):
    return (replay_note if terms["subtype"] == "Note" else replay_accumulator)(terms, price)
