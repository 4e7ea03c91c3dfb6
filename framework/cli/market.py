"""`eqpricer market` and `eqpricer mark`."""

from collections import Counter
from pathlib import Path
from typing import Any

from framework.books.pricing import price_book
from framework.cli.arguments import (
    add_book_options,
    add_plugins_option,
    book_and_environment,
    pricing_options,
    registry_of,
)
from framework.cli.console import check_output, say, terminal_width
from framework.cli.price import report_failures
from framework.environment.diagnostics import market_diagnostics
from framework.environment.environment import load_environment
from framework.environment.marks import digest, has_id, without_marks
from framework.environment.saving import save_environment
from framework.errors import InputError, listing
from framework.inputs.versions import FORMAT_VERSION
from framework.inputs.writing import as_yaml
from framework.output.display import text_table
from framework.output.files import rows_of, write_whole
from framework.output.plots.canvas import picture_format, save_picture
from framework.output.plots.market import market_figure
from framework.trade import Trade


def add_commands(commands: Any) -> None:
    market = commands.add_parser("market", help="show what an environment builds, draw it, or save it")
    market.add_argument("env", type=Path, metavar="ENV")
    market.add_argument(
        "--plot", type=Path, nargs="?", const=Path("market.png"), metavar="FILE", help="draw it (default: market.png)"
    )
    market.add_argument("--save", type=Path, metavar="FILE", help="write it as YAML that needs no other file")
    add_plugins_option(market)
    market.set_defaults(run=_market)

    mark = commands.add_parser("mark", help="record each trade's price, for USE_MARKS")
    add_book_options(mark)
    mark.add_argument("--output", type=Path, default=Path("marks.yaml"), metavar="FILE", help="default: marks.yaml")
    mark.set_defaults(run=_mark)


def _market(options: Any) -> int:
    for output in (options.plot, options.save):
        check_output(output, options.env)
    if options.plot:
        picture_format(options.plot)
    env = load_environment(options.env, registry=registry_of(options))
    print(f"The market on {env.valuation_date}")
    for title, columns in market_diagnostics(env):
        print("\n" + text_table(list(columns), rows_of(columns), title, terminal_width()))
    if options.save:
        save_environment(env, options.save)
        say(f"saved {options.save}")
    if options.plot:
        save_picture(market_figure(env), options.plot)
        say(f"drew {options.plot}")
    return 0


def _mark(options: Any) -> int:
    check_output(options.output, options.book, options.env)
    book, env = book_and_environment(options)
    with pricing_options(options) as keywords:
        keywords["parameters"] = without_marks(keywords["parameters"])
        result = price_book(book, env, ["PRICE"], **keywords)
    prices: dict[str, float] = {}
    by_terms: dict[str, float] = {}
    trades = [(book.trade(row), price) for row, price in enumerate(result["PRICE"].tolist())]
    ids = Counter(trade.id for trade, _ in trades if isinstance(trade, Trade) and has_id(trade))
    if repeated := [str(each) for each, count in ids.items() if count > 1]:
        raise InputError(f"{options.book}: marks go by id, and several trades have the id {listing(repeated)}")
    marked = [(trade, price) for trade, price in trades if isinstance(trade, Trade) and price == price]
    for trade, price in marked:
        if has_id(trade):
            prices[str(trade.id)] = price
        else:
            by_terms[digest(trade)] = price
    today = env.valuation_time.date() if env.valuation_time else env.valuation_date
    document = {"format_version": FORMAT_VERSION, "valuation_date": today, "prices": prices, "by_terms": by_terms}
    if marked or not result.failures:  # a run in which nothing priced must not replace good marks
        write_whole(options.output, as_yaml(document, in_lines=True))
        say(f"marked {len(marked):,} trades in {options.output}")
    return report_failures(result.failures, len(result))
