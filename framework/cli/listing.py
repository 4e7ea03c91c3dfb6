"""`eqpricer list` and `eqpricer schema`."""

import json
from pathlib import Path
from typing import Any

from framework.cli.arguments import add_plugins_option, registry_of
from framework.cli.console import terminal_width
from framework.output.catalogue import LISTINGS
from framework.output.display import text_table
from framework.output.files import write_whole
from framework.output.schema import KINDS, schema


def add_commands(commands: Any) -> None:
    parser = commands.add_parser("list", help="list products, pricers, measures, parameters and builders")
    parser.add_argument("what", nargs="?", type=str.lower, choices=list(LISTINGS), help="default: all of them")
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
    registry = registry_of(options)
    for name in [options.what] if options.what else LISTINGS:
        print(text_table(*LISTINGS[name](registry), width=terminal_width()), end="\n\n")
    return 0
