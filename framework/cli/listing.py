"""`eqpricer list` and `eqpricer schema`."""

import json
from pathlib import Path
from typing import Any

from framework.cli.arguments import add_plugins_option, registry_of
from framework.cli.console import say, terminal_width
from framework.output.catalogue import LISTINGS, terms_of_product
from framework.output.files import write_whole
from framework.output.schema import KINDS, schema
from framework.product import product_called

_WIDEST = 100


def add_commands(commands: Any) -> None:
    parser = commands.add_parser(
        "list", help="list products and their terms, pricers, measures, parameters and builders"
    )
    parser.add_argument("what", nargs="?", type=str.lower, choices=list(LISTINGS), help="default: all of them")
    parser.add_argument("name", nargs="?", metavar="NAME", help="just this one, as in `list terms Barrier`")
    add_plugins_option(parser)
    parser.set_defaults(run=_list)

    parser = commands.add_parser("schema", help="write a JSON Schema, for completion in an editor")
    parser.add_argument("kind", nargs="?", type=str.lower, choices=KINDS, default="env", help="default: env")
    parser.add_argument("--output", type=Path, metavar="FILE", help="write here instead of to the terminal")
    add_plugins_option(parser)
    parser.set_defaults(run=_schema)


def _schema(options: Any) -> int:
    text = json.dumps(schema(options.kind, registry_of(options)), indent=1)
    if options.output:
        write_whole(options.output, text + "\n")
    else:
        print(text)
    return 0


def _list(options: Any) -> int:
    registry, width = registry_of(options), min(terminal_width(80), _WIDEST)
    if (
        options.name
        and options.what in ("products", "terms")
        and (kind := product_called(registry.products.values(), options.name))
    ):
        print(LISTINGS["products"](registry).only(kind.label()).as_text(width), end="\n\n")
        print(terms_of_product(kind).as_text(width))
    elif options.name:
        print(LISTINGS[options.what](registry).only(options.name).as_text(width))
    else:
        for name in [options.what] if options.what else LISTINGS:
            print(f"{name.upper()}\n\n" * (not options.what) + LISTINGS[name](registry).as_text(width), end="\n\n")
        if options.what == "products":
            say("`eqpricer list terms Barrier` explains the terms of one product.")
    return 0
