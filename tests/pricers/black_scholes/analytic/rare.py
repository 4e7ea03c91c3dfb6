"""One trade of each of the rarer subtypes on one underlying."""

from tests.support import day, option

QUARTERS = [day(30), day(120), day(240), day(365)]
_TERMS = {
    "CallSpread": {"option_type": None, "strike": 95, "upper_strike": 115},
    "Gap": {"trigger": 108},
    "Supershare": {"option_type": None, "strike": None, "lower_strike": 90, "upper_strike": 110},
    "Executive": {"departure_rate": 0.15},
    "WriterExtendible": {"expiry": day(180), "extended_strike": 95, "extended_expiry": day(365)},
    "TimeSwitch": {"observation_dates": QUARTERS, "payout": 2},
    "Ratchet": {"strike": None, "reset_dates": QUARTERS},
    "SoftBarrier": {"lower_barrier": 80, "upper_barrier": 95, "knock": "Out"},
    "LookBarrier": {"upper_barrier": 120, "knock": "Out", "window_end": day(120)},
    "ExtremeSpread": {"strike": None, "split_date": day(120)},
}
SUBTYPES = list(_TERMS)
ON_DATES, ON_EXTREMES = SUBTYPES[:7], SUBTYPES[7:]


def rare(subtype, **terms):
    """Keywords replace terms; None removes one."""
    return option(subtype=subtype, **_TERMS[subtype] | terms)
