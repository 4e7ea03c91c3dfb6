"""Entries under a misspelt name, which nothing would read."""

from collections.abc import Collection, Iterable, Mapping

from framework.environment.assembly import Entries, Section
from framework.errors import InputError, located
from framework.market.fx import as_pair, inverse
from framework.market.history import OPEN
from framework.market.lookup import Lookup
from framework.names import fold, nearest, unknown
from framework.notices import warn


def refuse_strangers(
    sections: Mapping[str, Section], changes: Entries, correlations: Iterable[tuple[str, str, float]]
) -> None:
    """Among changes, such an entry would leave every price as it was."""
    underlyings = {*sections["underlyings"], *changes["underlyings"]}
    pairs = [*sections["fx"], *changes["fx"]]
    currencies = {side for pair in pairs for side in as_pair(pair) or ()}

    def is_asset(name: str) -> bool:
        return name in underlyings or currencies.issuperset(as_pair(name) or [name, ""])

    for name in (name for entry in correlations for name in entry[:2] if not is_asset(name)):
        raise unknown("underlying", name, underlyings).within("correlations")
    for section, items in changes.items():
        known = {each for each in sections[section] if items.get(each, each) is not None}
        for name in (name for name in items if name not in sections[section]):
            if section == "underlyings":
                keys = items[name]
                stranger = isinstance(keys, Mapping) and not {"currency", "instances"} & set(map(fold, keys))
            else:
                stranger = section in ("volatilities", "option_chains") and not is_asset(name)
            if stranger:
                raise unknown("underlying", name, sections["underlyings"]).within(section)
            if twins := [each for each in known if _is_twin(section, name, each)]:
                raise InputError(f"{section}: {name} would stand beside {twins[0]}; did you mean that?")


def _is_twin(section: str, new: str, old: str) -> bool:
    """The same name in other spelling, a pair the other way about, or a currency's letters out of order."""
    if section == "discount_curves" and len(new) == 3:
        return sorted(new) == sorted(old)
    return fold(new) == fold(old) or (section != "underlyings" and as_pair(new) is not None and inverse(new) == old)


def check_names(sections: Mapping[str, Section], among: Entries | None = None) -> None:
    """No dividends, borrow, fixings or model is a valid market, so a misspelt name there would go unnoticed."""
    underlyings = sections["underlyings"]
    currencies = {each.currency for each in underlyings.present().values()} | set(sections["discount_curves"])
    fixed = {*sections["forecast_curves"], *filter(as_pair, sections.get("fixings", ()))}
    fixed |= {name + OPEN for name in underlyings}
    quoted = {*sections["fx"], *map(inverse, sections["fx"])}
    checked = {"dividend_curves": set(), "borrow_curves": currencies, "fixings": fixed, "models": quoted}
    checked["corporate_actions"] = set()
    for section, others in checked.items():
        for name in sections.get(section, ()):
            if name not in underlyings and name not in others and (among is None or name in among[section]):
                match = nearest(name, [*underlyings, *others])
                if match and match not in sections[section] and fold(match) == fold(name):
                    raise InputError(f"{section}: {name} is no underlying; did you mean {match}?")
                if section == "fixings" and (not match or match in sections[section]):
                    continue  # a rate index needs no curve once it has fixed
                hint = f"; did you mean {match}?" if match else ""
                message = f"{section}: {name} is no underlying, so its entry is not used{hint}"
                warn(message)


def check_references(
    sections: Mapping[str, Section], discounting: Mapping[str, str], new: Collection[str] | None = None
) -> None:
    """The calendars of underlyings, of which only those that are `new` warn, and the curves of products."""
    lookup = Lookup(sections, None)
    for name, underlying in sections["underlyings"].present().items():
        with located(f"underlyings.{name}"):
            calendar = lookup.calendar(underlying.calendar)
        if calendar.is_country and (new is None or name in new):
            advice = f"its exchange is {calendar.exchange.code}" if calendar.exchange else "name its exchange"
            warn(f"the calendar {calendar} has a country's public holidays, which an exchange's differ from; {advice}")
    for label, curve in discounting.items():
        if curve not in sections["discount_curves"]:
            raise unknown("discount curve", curve, sections["discount_curves"]).within(f"discounting.{label}")
