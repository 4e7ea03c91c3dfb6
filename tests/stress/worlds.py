"""Seeded markets, and a trade in every product to go with each."""

import math
import random
from functools import cached_property

from framework import load_environment
from tests.support import TODAY, day

OPTION = "EquityStructuredOption"
PAST = 40  # days for which there are fixings


class World:
    """A `wild` one goes to the extremes. Each smile model is set to equal Black's, so all pricers can be compared."""

    def __init__(self, seed, wild=True, model="Heston"):
        self.chance, self.wild, self.model = random.Random(seed), wild, model
        self.spot = self.either(100.0, self.spread(1e-3, 1e6))
        self.vol = self.either(self.spread(0.15, 0.4), self.pick(0.0, 1e-8, self.spread(0.005, 3), self.spread(0.4, 3)))
        self.rate = self.either(0.05, self.pick(0.0, self.chance.uniform(-0.05, 0.3)))
        self.dividend = self.either(0.02, self.pick(0.0, self.rate, self.chance.uniform(-0.02, 0.1)))
        self.days = self.either(self.chance.randint(200, 500), self.pick(0, 1, 2, int(self.spread(3, 18250))))
        self.expiry, self.middle = day(self.days), day(self.days // 2)
        self.start = day(-self.either(0, self.pick(1, PAST), 0.25))
        self.correlation = self.either(0.4, self.pick(-1.0, 1.0, 0.0, self.chance.uniform(-1, 1)))

    def pick(self, *choices):
        return self.chance.choice(choices)

    def spread(self, low, high):
        return math.exp(self.chance.uniform(math.log(low), math.log(high)))

    def either(self, usual, unusual, odds=0.4):
        return unusual if self.wild and self.chance.random() < odds else usual

    def level(self, side=0):
        """A strike (`side` 0) or a barrier: usually within a deviation of spot, sometimes on it or far off."""
        if not self.wild:
            return self.spot * (1 + 0.2 * side)
        deviation = min(max(self.vol * math.sqrt(self.days / 365), 0.02), 1.5)
        distance = self.either(deviation * self.chance.uniform(0.1, 1.2), self.pick(0.0, 1e-4, 4 * deviation), 0.2)
        return self.spot * math.exp((side or self.pick(-1, 1)) * (distance or 1e-9 * abs(side)))

    def dates(self, count):
        """From the start to expiry, both included."""
        first = (self.start - TODAY).days
        return sorted({day(first + round((self.days - first) * index / count)) for index in range(count + 1)})

    @cached_property
    def market(self):
        names = {"ACME": self.spot, "BETA": 0.9 * self.spot}
        dividends = {name: {"rate": self.dividend} for name in names}
        if self.either(False, True, 0.3):
            beside = sorted({max(base + self.pick(-1, 0, 0, 1), 0) for base in (1, self.days // 2, self.days)})
            dividends["ACME"]["dividends"] = [{"ex_date": day(each), "amount": 0.02 * self.spot} for each in beside]
        curved = {"pillars": {"1M": self.rate - 0.02, "1Y": self.rate, "5Y": self.rate + 0.01}}
        variance = self.vol**2 if self.vol < 1 else f"{100 * self.vol**2}%"
        heston = {"type": "Heston", "v0": variance, "kappa": 1, "theta": variance, "xi": 1e-6, "rho": 0}
        history = [(day(-back), 1 + 0.002 * math.sin(back)) for back in range(1, PAST + 1)]
        return {
            "valuation_date": TODAY,
            "day_count": self.either("ACT/365F", self.pick("ACT/360", "30/360", "ACT/ACT"), 0.15),
            "underlyings": {name: {"currency": "USD", "spot": spot} for name, spot in names.items()},
            "discount_curves": {"USD": self.either({"rate": self.rate}, curved, 0.2), "EUR": {"rate": 0.02}},
            "dividend_curves": dividends,
            "volatilities": {"ACME": self.vol, "BETA": 0.8 * self.vol, "EURUSD": 0.1},
            "fx": {"EURUSD": 1.0},
            "correlations": [["ACME", "BETA", self.correlation]]
            + [[name, "EURUSD", 0.3 * share] for name, share in (("ACME", 1), ("BETA", self.correlation))],
            "fixings": {
                name: {d: spot * each for d, each in history} for name, spot in (names | {"EURUSD": 1}).items()
            },
            "models": {"ACME": heston if self.model == "Heston" else {"type": "CEV", "vol": self.vol, "beta": 1}},
            "parameters": {"DIVIDEND_MODEL": self.either("Escrowed", self.pick("Spot", "Continuous"))},
        }

    def environment(self):
        return load_environment(self.market)

    def trade(self, label):
        product, _, subtype = label.partition(".")
        terms = (OPTIONS[subtype] if product == OPTION else OTHERS[label])(self)
        if product == OPTION:
            lag = {} if subtype in ("Perpetual", "Autocallable") else {"settlement_days": self.either(None, 2, 0.2)}
            converted = self.either({}, {"currency": "EUR", "fx_mode": self.pick("Quanto", "Compo")}, 0.1)
            terms = {"expiry": self.expiry} | lag | ({} if "currency" in terms else converted) | terms
        terms = {"product": product, "subtype": subtype or None} | terms
        return {key: value for key, value in terms.items() if value is not None}


def typed(w):
    return {"underlying": "ACME", "option_type": w.either("Put", "Call", 0.5)}


def plain(w):
    return typed(w) | {"strike": w.level()}


def vanilla(w):
    bermudan = {"exercise": "Bermudan", "exercise_dates": w.dates(4)}
    return plain(w) | w.either({}, w.pick({"exercise": "American"}, {"exercise": "American"}, bermudan), 0.6)


def watched(w):
    lower, upper = {"lower_barrier": w.level(-1)}, {"upper_barrier": w.level(1)}
    seen = w.pick(
        {"monitoring": "Expiry"},
        {"monitoring_dates": w.dates(6)},
        {"observations_per_year": 252},
        {"window_end": w.middle},
        {"window_start": w.middle},
    )
    sides = w.either(lower, w.pick(upper, upper, lower | upper, lower | {"lower_growth": 0.05}), 0.7)
    return sides | w.either({}, seen) | {"knock": w.either("Out", "In", 0.5), "start_date": w.start}


def barrier(w):
    other = w.either({}, w.pick({"exercise": "American"}, {"barrier_underlying": "BETA"}), 0.2)
    return plain(w) | watched(w) | other | {"rebate": w.either(None, 0.03 * w.spot)}


def extremes(w):
    return {"running_min": w.spot * 0.99, "running_max": w.spot * 1.01} if w.start < TODAY else {}


def two(w):
    return {"underlyings": ["ACME", "BETA"]}


def on_two(w):
    return two(w) | {"option_type": typed(w)["option_type"], "strike": w.level()}


def either_strike(w):
    return w.either(plain(w), typed(w) | {"strike_type": "Floating"})


def pair(w):
    return two(w) | {"strikes": [w.level(), w.level()]}


def band(w):
    return w.level(-1), w.level(1)


def soft(w):
    terms = plain(w)
    near, far = sorted(
        (w.level(-1), 0.9 * w.level(-1)) if terms["option_type"] == "Call" else (w.level(1), 1.1 * w.level(1))
    )
    return terms | {"lower_barrier": near, "upper_barrier": far, "knock": w.either("Out", "In")}


def note(w):
    names = w.either(["ACME"], ["ACME", "BETA"], 0.5)
    days = [each for each in w.dates(4) if each != w.start] or [w.expiry]
    struck = w.either({"initial_levels": [w.spot, 0.9 * w.spot][: len(names)]}, {"strike_dates": [w.start]}, 0.2)
    struck = struck if w.start < w.expiry else {"initial_levels": [w.spot] * len(names)}
    coupons = {"coupon_dates": days, "coupon": 0.02, "coupon_level": 0.8}
    coupons |= w.either({"memory": True}, {"coupon_monitoring": w.pick("Daily", "Accrual")})
    auto = {"call_dates": days, "autocall_level": 1.05, "call_premium": 0.01}
    issuer = {"call_dates": days[:-1], "issuer_call": True} if days[:-1] else {}
    calls = w.either(auto, w.pick(auto | {"lizard_level": 0.95}, issuer, issuer, {}))
    protection = {"protection_level": 0.7, "monitoring": w.either("Daily", w.pick("Expiry", "Continuous"), 0.7)}
    table = [{"from": 0, "amount": 1}, {"from": 1, "amount": 1, "slope": 1.2}]
    terms = {"underlyings": names, "notional": w.spot, "start_date": w.start, "redemption": table, "cap": 1.2}
    return terms | struck | coupons | calls | protection


def accumulator(w):
    terms, days = typed(w), w.dates(6)
    side = 1 if terms["option_type"] == "Call" else -1
    terms |= {"strike": w.level(-side), "observation_dates": days, "knock_out_level": w.level(side)}
    delivered = {"guaranteed_until": w.middle, "delivery_dates": sorted({w.middle, w.expiry})}
    return terms | w.either(delivered, w.pick({}, {"target": 0.3 * w.spot}), 0.6)


OPTIONS = {
    "Vanilla": vanilla,
    "ForwardStart": lambda w: (
        typed(w) | {"strike_date": w.either(w.middle, w.start), "strike_ratio": min(w.level() / w.spot, 19)}
    ),
    "Digital": lambda w: plain(w) | {"payout": w.either(w.spot, "Asset"), "exercise": w.either(None, "American")},
    "Barrier": barrier,
    "DigitalBarrier": lambda w: w.either(plain(w), {"underlying": "ACME"}) | watched(w) | {"payout": w.spot},
    "Asian": lambda w: either_strike(w) | {"averaging_dates": w.dates(5), "average": w.either(None, "Geometric")},
    "Lookback": lambda w: either_strike(w) | w.either(extremes(w), {"monitoring_dates": w.dates(5)}, 0.3),
    "Chooser": lambda w: {"underlying": "ACME", "strike": w.level(), "choice_date": w.middle},
    "Compound": lambda w: (
        typed(w)
        | {
            "strike": 0.05 * w.spot,
            "inner_type": w.pick("Call", "Put"),
            "inner_strike": w.level(),
            "inner_expiry": day(w.days + 200),
        }
    ),
    "Basket": lambda w: on_two(w) | {"weights": [0.4, 0.6], "exercise": w.either(None, "American", 0.15)},
    "Performance": lambda w: on_two(w) | {"style": w.pick("BestOf", "WorstOf")},
    "Spread": lambda w: on_two(w) | {"strike": w.either(0.05 * w.spot, 0.0)},
    "Cliquet": lambda w: (
        {"underlying": "ACME", "reset_dates": w.dates(4), "notional": w.spot}
        | {"local_floor": -0.05, "local_cap": 0.08, "global_floor": 0}
    ),
    "Autocallable": lambda w: (
        two(w)
        | {
            "initial_levels": [w.spot, 0.9 * w.spot],
            "observation_dates": w.dates(4)[1:] or [w.expiry],
            "notional": w.spot,
        }
        | {
            "autocall_level": 1.05,
            "coupon": 0.02,
            "coupon_level": 0.8,
            "protection_level": 0.6,
            "memory": w.either(False, True),
        }
    ),
    "Note": note,
    "Accumulator": accumulator,
    "CallSpread": lambda w: {"underlying": "ACME"} | dict(zip(("strike", "upper_strike"), band(w), strict=True)),
    "Gap": lambda w: plain(w) | {"trigger": w.level()},
    "Supershare": lambda w: (
        {"underlying": "ACME", "multiplier": w.spot} | dict(zip(("lower_strike", "upper_strike"), band(w), strict=True))
    ),
    "TimeSwitch": lambda w: plain(w) | {"observation_dates": w.dates(5), "payout": w.spot / 6},
    "WriterExtendible": lambda w: plain(w) | {"extended_strike": w.level(), "extended_expiry": day(w.days + 100)},
    "Executive": lambda w: plain(w) | {"departure_rate": 0.1},
    "Ratchet": lambda w: typed(w) | {"reset_dates": w.dates(3)},
    "Perpetual": lambda w: plain(w) | {"expiry": None},
    "SoftBarrier": soft,
    "LookBarrier": lambda w: (
        plain(w)
        | w.either({"lower_barrier": w.level(-1)}, {"upper_barrier": w.level(1)})
        | {"knock": w.either("Out", "In"), "window_end": w.middle}
    ),
    "ExtremeSpread": lambda w: typed(w) | {"split_date": w.middle, "reverse": w.either(False, True)} | extremes(w),
    "TwoAssetCorrelation": lambda w: pair(w) | {"option_type": w.pick("Call", "Put")},
    "TwoAssetDigital": lambda w: pair(w) | {"option_types": [w.pick("Call", "Put"), "Put"], "payout": w.spot},
    "DualStrike": lambda w: pair(w) | {"option_types": [w.pick("Call", "Put"), "Put"]},
    "EquityLinkedFX": lambda w: typed(w) | {"currency": "EUR", "strike": w.level() / w.spot},
}


def listed(w):
    return vanilla(w) | {"expiry": w.expiry}


def funded(w):
    return {"underlying": "ACME", "start_date": w.start, "funding_rate": 0.04}


def cfd(w):
    return funded(w) | {"open_price": w.level()}


def variance(w):
    terms = {"underlying": "ACME", "start_date": w.start, "expiry": w.expiry, "strike": 0.25}
    return terms | {"vega_notional": w.spot / 100, "cap": w.either(None, 2.5)}


OTHERS = dict.fromkeys(["ETOEquity", "ETOEquityIndex", "OTCEquityOption", "Warrant", "Certificate"], listed) | {
    "Equity": lambda w: {"underlying": "ACME"},
    "ADR": lambda w: {"underlying": "ACME", "currency": "EUR", "ratio": 0.5},
    "EquityFuture": lambda w: {"underlying": "ACME", "expiry": w.expiry, "traded_price": w.level()},
    "OTCEquity": lambda w: {"underlying": "ACME", "expiry": w.expiry, "forward_price": w.level()},
    "DividendSwap": lambda w: {
        "underlying": "ACME",
        "periods": [{"start": w.start, "end": w.expiry, "pay_date": day(w.days + 3), "strike": 0.01 * w.spot}],
    },
    "EquityLinkedSwap": lambda w: (
        funded(w)
        | {
            "initial_price": w.level(),
            "reset_dates": w.dates(4)[1:] or [w.expiry],
            "notional_reset": w.either(False, True),
        }
    ),
    "VarianceSwap.Variance": variance,
    "VarianceSwap.Volatility": variance,
    "CFD.Directional": cfd,
    "CFD.PairTrading": lambda w: cfd(w) | {"short_underlying": "BETA", "short_open_price": w.level()},
    "CFD.RiskArbitrage": lambda w: (
        cfd(w) | {"acquirer": "BETA", "acquirer_open_price": w.level(), "exchange_ratio": 1.1}
    ),
    "CFD.ConvertibleArbitrage": lambda w: (
        cfd(w) | {"convertible": "BETA", "convertible_open_price": w.level(), "conversion_ratio": 0.7}
    ),
}
