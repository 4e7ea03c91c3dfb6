"""Loading and pricing a whole book."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from framework.books.frames import FrameSource, is_frame
from framework.books.job import Job, Progress
from framework.books.reading import Unreadable, read_entries
from framework.books.result import BookResult
from framework.books.sources import Source, TradeList
from framework.books.workers import workers_for
from framework.environment.environment import PricingEnvironment
from framework.errors import InputError, listing
from framework.inputs.tables import Dialect
from framework.names import EMPTY
from framework.notices import Gathering
from framework.plugins.registry import Registry, default_registry
from framework.pricing.single import check_environment, read_measures
from framework.trade import Trade

# A file name, a pandas DataFrame, or a list of trades or of their mappings.
Book: TypeAlias = str | os.PathLike[str] | Iterable[Trade | Mapping[str, Any]] | Any


def open_book(
    book: Book, registry: Registry, dialect: Dialect | None = None, progress: Progress | None = None
) -> Source:
    dialect = dialect or Dialect()
    if isinstance(book, Source):
        return book
    if isinstance(book, list | tuple) and set(map(type, book)) <= {Trade}:
        return TradeList(tuple(book))
    source: Source
    with Gathering() as gathering:
        if is_frame(book):
            source = FrameSource(book, registry, dialect)
            source.check_quantities()
        else:
            entries = read_entries(book, registry, dialect, progress)
            source = TradeList([entry.trade for entry in entries], [entry.place for entry in entries])
    source.warnings = tuple(gathering.messages)
    return source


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
    executor: Any = None,
    progress: Progress | None = None,
) -> BookResult:
    """The measures of every trade, equal to those of `price_trade`. A trade that fails is recorded, not raised.

    `trades` is anything that `load_trades` takes, or a list of `Trade`. `executor` is a `concurrent.futures`
    executor or a Dask `Client`. `progress(done, total)` is called as the work goes on.
    """
    check_environment(env)
    job = Job(env, read_measures(env.registry, measures), pricer, parameters or EMPTY)
    with Gathering(), workers_for(executor, (env, None)) as workers:
        return job.run(open_book(trades, env.registry), workers, progress)
