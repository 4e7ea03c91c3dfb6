"""The path of a price under each dividend model."""

from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from framework.dates import When
from framework.numerics.arrays import Real, anywhere, at_least, ratio

if TYPE_CHECKING:
    from framework.market.asset import Asset


class Dynamics:
    """The price as a lognormal part plus an escrow, with drops on ex-dates: all three dividend models in one form.

    The lognormal part starts at `start`, and its mean grows by `growth`. The price is that part plus `escrow`.
    On each date of `drops` the lognormal part falls by the amount, to no less than zero. `model` stands in for
    DIVIDEND_MODEL.
    """

    def __init__(self, asset: "Asset", horizon: When, model: str | None = None) -> None:
        self._asset, self._horizon = asset, horizon
        net_spot = asset.net_spot(horizon)
        self._model = (model or asset.dividend_model) if anywhere(asset.pays_cash_by(horizon)) else None
        self._escrowed = self._model == "Escrowed"
        self.start: Real = net_spot if self._escrowed else asset.spot
        self._yield = None
        if self._model == "Continuous":
            self._yield = ratio(np.log(asset.spot / net_spot), asset.market.years(horizon))

    @cached_property
    def jumps(self) -> tuple[tuple[date, float], ...]:
        """The dates on which the price jumps, and by how much it would. Unlike the rest, it is not for a batch."""
        by_date: dict[date, float] = {}
        dividends = self._asset.dividends(self._horizon) if self._model in ("Escrowed", "Spot") else ()
        factors = self._asset.growth([each.ex_date for each in dividends]).tolist() if dividends else ()
        for each, factor in zip(dividends, factors, strict=True):
            by_date[each.ex_date] = by_date.get(each.ex_date, 0.0) + each.value * factor
        return tuple(by_date.items())

    @property
    def falls(self) -> list[float]:
        """The days just before and at which `growth` falls by a dividend that is a fraction of the price."""
        return self._asset.fraction_days(self._horizon).tolist() if self._asset.fractions else []

    @property
    def drops(self) -> tuple[tuple[date, float], ...]:
        return self.jumps if self._model == "Spot" else ()

    def growth(self, when: When) -> Real:
        growth = self._asset.growth(when)
        return growth if self._yield is None else growth * np.exp(-self._yield * self._asset.market.years(when))

    def escrow(self, when: When) -> Real:
        """The value at `when` of the dividends still to go ex; on an ex-date, without that one."""
        asset = self._asset
        if not self._escrowed:
            return 0.0 * asset.market.days(when)
        return asset.growth(when) * at_least(asset.dividend_value(self._horizon) - asset.dividend_value(when), 0.0)
