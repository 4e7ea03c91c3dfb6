"""Sets of optional terms that many formulas honour, for their `terms`."""

EUROPEAN = ("start_date", "settlement_date", "settlement_days", "fx_mode")
AMERICAN = (*EUROPEAN, "exercise", "exercise_start")
# A barrier's levels, window and rebate; not the dates or the asset on which it is watched.
BARRIER = (
    *("lower_barrier", "upper_barrier", "lower_growth", "upper_growth", "window_start", "window_end"),
    *("monitoring", "observations_per_year", "rebate", "rebate_at"),
)
TOUCH = ("option_type", "strike", "pay_at")
EXTREMES = ("running_min", "running_max")
FUNDING = (
    *(
        "currency",
        "funding_rate",
        "funding_index",
        "funding_spread",
        "funding_day_count",
        "funding_calendar",
        "funding_lookback",
    ),
    *("notional_reset", "retrocession"),
)
