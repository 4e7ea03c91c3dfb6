"""`python -m eqpricer` is the `eqpricer` command."""

from framework.cli import command

if __name__ == "__main__":
    raise SystemExit(command())
