"""`eqpricer list`."""

from typing import Any

from framework.catalogue import LISTINGS
from framework.cli.arguments import add_plugins_option, registry_of
from framework.cli.console import terminal_width
from framework.display import text_table


def add_commands(commands: Any) -> None:
    parser = commands.add_parser("list", help="list products, pricers, measures, parameters and builders")
    parser.add_argument("what", nargs="?", type=str.lower, choices=list(LISTINGS), help="default: all of them")
    add_plugins_option(parser)
    parser.set_defaults(run=_list)


def _list(options: Any) -> int:
    registry = registry_of(options)
    for name in [options.what] if options.what else LISTINGS:
        print(text_table(*LISTINGS[name](registry), width=terminal_width()), end="\n\n")
    return 0
