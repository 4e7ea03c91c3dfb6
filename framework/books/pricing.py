"""Loading and pricing a whole book."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from framework.books.frames import FrameSource, is_frame
from framework.books.reading import Unreadable, read_entries
from framework.books.result import BookResult, Ledger
from framework.books.sources import Source, Stack, TradeList
from framework.books.stacked import Failed, Priced, price_stack, routed
from framework.errors import InputError, PricingError, listing
from framework.inputs.tables import Dialect
from framework.market import Market
from framework.market.environment import PricingEnvironment
from framework.names import EMPTY
from framework.parallel import spread
from framework.plugins.registry import Registry, default_registry
from framework.pricing.pricer import Pricer
from framework.pricing.routing import route_for
from framework.pricing.single import Measures, check_environment, evaluate, read_measures
from framework.trade import Trade

# A file name, a pandas DataFrame, or a list of trades or of their mappings.
Book: TypeAlias = str | os.PathLike[str] | Iterable[Trade | Mapping[str, Any]] | Any
Progress: TypeAlias = Callable[[int, int], None]

_FORMULA_ROWS = 32_768  # so that a formula's arrays stay in the processor's cache
_HEAVY_ROWS = 128


def open_book(book: Book, registry: Registry, dialect: Dialect | None = None) -> Source:
    dialect = dialect or Dialect()
    if isinstance(book, Source):
        return book
    if is_frame(book):
        return FrameSource(book, registry, dialect)
    if isinstance(book, list | tuple) and set(map(type, book)) <= {Trade}:
        return TradeList(tuple(book))
    entries = read_entries(book, registry, dialect)
    return TradeList([entry.trade for entry in entries], [entry.place for entry in entries])


def load_trades(
    source: Book,
    *,
    registry: Registry | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> list[Trade]:
    """Read trades from a YAML, JSON, CSV or xlsx file, a list of mappings or a DataFrame.

    `date_order` (DMY, MDY), `decimal` (point, comma) and `encoding` settle what a table leaves ambiguous.
    Raises one `InputError` that lists the bad rows. To price the good ones regardless, give the source
    to `price_book`.
    """
    options: dict[str, Any] = {"date_order": date_order, "decimal": decimal, "encoding": encoding}
    book = open_book(source, registry or default_registry(), Dialect(**options))
    trades = [book.trade(position) for position in range(book.size)]
    faults = [
        f"{book.place(position)}: trade {trade.id}: {trade.reason}"
        for position, trade in enumerate(trades)
        if isinstance(trade, Unreadable)
    ]
    if faults:
        raise InputError(listing(faults, 20, "\n"))
    return [trade for trade in trades if isinstance(trade, Trade)]


def price_book(
    trades: Book,
    env: PricingEnvironment,
    measures: str | Iterable[str] = ("NPV",),
    *,
    pricer: str | None = None,
    parameters: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> BookResult:
    """The measures of every trade, equal to those of `price_trade`. A trade that fails is recorded, not raised.

    `trades` is anything that `load_trades` takes, or a list of `Trade`. `progress(done, total)` is called as
    the work goes on.
    """
    check_environment(env)
    job = Job(env, read_measures(env.registry, measures), pricer, parameters or EMPTY)
    source = open_book(trades, env.registry)
    ledger = Ledger(source, job.measures.names, progress)
    job.run(source, ledger)
    return ledger.result()


class Job:
    """What to compute for each trade. A fault in it is the caller's, and is raised at once."""

    def __init__(
        self, env: PricingEnvironment, measures: Measures, pricer: str | None, parameters: Mapping[str, Any]
    ) -> None:
        self.env, self.measures, self.parameters = env, measures, parameters
        self.pricer = None if pricer is None else env.registry.pricer(pricer).name
        env.market(parameters)

    def run(self, source: Source, ledger: Ledger) -> None:
        if all(self.env.registry.measures[name].arrays for name in self.measures.names):
            threaded = []
            for stack, pricer, market in self._stacks(source):
                if pricer.heavy or len(stack.positions) > _FORMULA_ROWS // 8:
                    threaded.append((stack, pricer, market))
                else:
                    ledger.enter(self._price_stack((stack, pricer, market)))
            for records in spread(self._price_stack, threaded):
                ledger.enter(records)

        heavy = []
        for position in ledger.open_positions():
            trade = source.trade(position)
            if isinstance(trade, Trade) and self.is_heavy(trade):
                heavy.append((position, trade))
            else:
                ledger.enter([self._price_single((position, trade))])
        for record in spread(self._price_single, heavy):
            ledger.enter([record])

    def is_heavy(self, trade: Trade) -> bool:
        """Whether the trade's terms, before its life cycle, lead to a heavy pricer."""
        try:
            market = self._market(trade)
            route = route_for(type(trade.product), market, self.pricer or trade.pricer)
            return any(each.heavy for each in route.pricers) and route.choose(trade.product, market).heavy
        except Exception:  # which pricing will meet again, and report
            return False

    def _market(self, trade: Trade) -> Market:
        return self.env.market(trade.parameters, self.parameters)

    def _stacks(self, source: Source) -> Iterator[tuple[Stack, Pricer, Market]]:
        for whole in source.stacks():
            try:
                market = self._market(whole.template)
            except PricingError:
                continue
            for stack, pricer in routed(whole, market, self.pricer):
                step = _HEAVY_ROWS if pricer.heavy else _FORMULA_ROWS
                for start in range(0, len(stack.positions), step):
                    yield stack.take(slice(start, start + step)), pricer, market

    def _price_stack(self, part: tuple[Stack, Pricer, Market]) -> Sequence[Priced | Failed]:
        return price_stack(*part, self.measures, self.pricer)

    def _price_single(self, row: tuple[int, Trade | Unreadable]) -> Priced | Failed:
        position, trade = row
        if isinstance(trade, Unreadable):
            return Failed(position, trade.reason)
        try:
            result = evaluate(trade, self._market(trade), self.measures, self.pricer)
        except PricingError as error:
            return Failed(position, str(error))
        return Priced(position, dict(result), result.pricer, result.currency, trade.product.assets(), result.status)
