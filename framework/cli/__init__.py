"""The `eqpricer` command."""

from framework.cli.main import command, main

__all__ = ["command", "main"]
