"""`eqpricer solve`."""

from typing import Any

from framework.books.result import Failure
from framework.cli.arguments import add_book_options, book_and_environment, one_trade, parameters_of
from framework.cli.console import add_output_options, check_output, write_table
from framework.cli.price import report_failures
from framework.errors import PricingError, located
from framework.inputs.readers import read_as
from framework.pricing.single import price_trade
from framework.pricing.solving import solve, term_of
from framework.trade import Trade


def add_commands(commands: Any) -> None:
    parser = commands.add_parser("solve", help="find the value of a term that gives each trade a price")
    add_book_options(parser, workers=False)
    parser.add_argument("--for", dest="term", required=True, metavar="TERM", help="as coupon, or redemption.2.slope")
    parser.add_argument("--price", required=True, help="the PRICE of one unit")
    parser.add_argument("--trade", metavar="ID", help="default: every trade")
    add_output_options(parser)
    parser.set_defaults(run=_solve)


def _solve(options: Any) -> int:
    check_output(options.output, options.book, options.env)
    with located("--price"):
        price = read_as(float, options.price)
    book, env = book_and_environment(options)
    keywords: Any = {
        "pricer": options.pricer and env.registry.pricer(options.pricer).name,
        "parameters": parameters_of(options),
    }
    env.market(keywords["parameters"])  # a bad one is the command's fault, and not each trade's
    if options.trade:
        one_trade(book, options.trade)
    trades = [(row, book.trade(row)) for row, id in enumerate(book.labels("id")) if options.trade in (None, str(id))]
    rows: list[tuple[Any, ...]] = []
    failures = []
    for position, trade in trades:
        try:
            if not isinstance(trade, Trade):
                raise PricingError(trade.reason)
            solved = solve(trade, env, options.term, price=price, **keywords)
            result, value = price_trade(solved, env, ["PRICE"], **keywords), term_of(solved, options.term).value
            rows.append((trade.id, list(value) if isinstance(value, tuple) else value, result["PRICE"], result.pricer))
        except PricingError as error:
            reason = str(error).removeprefix(f"trade {trade.id}: ")
            failures.append(Failure(str(trade.id), reason, position, book.place(position)))
            rows.append((trade.id, None, None, None))
    names = "id", options.term, "PRICE", "pricer"
    write_table({name: [row[index] for row in rows] for index, name in enumerate(names)}, options)
    return report_failures(failures, len(trades))
