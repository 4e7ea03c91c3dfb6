"""The arguments that commands on a book have in common."""

import argparse
from pathlib import Path
from typing import Any

from framework.books.pricing import open_book
from framework.books.sources import Source
from framework.errors import InputError
from framework.inputs.tables import Dialect
from framework.market.environment import PricingEnvironment, load_environment
from framework.plugins.registry import Registry, default_registry


def add_plugins_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--plugins", type=Path, metavar="FILE", help="your own plugins.yaml, added to the built-in one")


def add_book_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("book", type=Path, metavar="BOOK", help="trades, as YAML, JSON, CSV or xlsx")
    parser.add_argument("--env", type=Path, required=True, help="the pricing environment, as YAML or JSON")
    parser.add_argument("--pricer", metavar="NAME", help="price every trade with this pricer")
    parser.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="a pricing parameter; may be repeated"
    )
    add_plugins_option(parser)
    table = parser.add_argument_group("for a table that leaves these open")
    table.add_argument("--date-order", type=str.upper, choices=["DMY", "MDY"], help="how to read 01/02/2026")
    table.add_argument("--decimal", type=str.lower, choices=["point", "comma"], help="how to read 1,234")
    table.add_argument("--encoding", metavar="NAME", help="a code page other than Windows-1252")


def registry_of(options: Any) -> Registry:
    return Registry(configuration=options.plugins) if options.plugins else default_registry()


def parameters_of(options: Any) -> dict[str, str]:
    parameters = {}
    for setting in options.set:
        name, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"--set {setting}: write it as NAME=VALUE")
        parameters[name] = value
    return parameters


def book_and_environment(options: Any) -> tuple[Source, PricingEnvironment]:
    env = load_environment(options.env, registry=registry_of(options))
    dialect = Dialect(date_order=options.date_order, decimal=options.decimal, encoding=options.encoding)
    return open_book(options.book, env.registry, dialect), env
