"""The command line from start to finish, in a new process."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import yaml

from benchmarks.harness import Comparison, best_time
from tests.support import market, option


def run() -> Iterator[Comparison]:
    with tempfile.TemporaryDirectory() as folder:
        book, env = Path(folder, "book.yaml"), Path(folder, "env.yaml")
        book.write_text(yaml.safe_dump([option()]))
        env.write_text(yaml.safe_dump(market()))

        def command(*arguments: object) -> None:
            program = [sys.executable, "-c", "import framework.cli as cli; raise SystemExit(cli.command())"]
            settings = os.environ | {"NUMBA_CACHE_DIR": str(Path(folder, "cache"))}
            subprocess.run([*program, *map(str, arguments)], env=settings, capture_output=True, check=True)

        seconds, _ = best_time(lambda: command("price", book, "--env", env), 9)
        yield Comparison("eqpricer price, one vanilla", seconds, None, None, "at most 1 s")
        yield Comparison("eqpricer demo, first run", best_time(lambda: command("demo"), 1)[0], None, None, "compiles")
        yield Comparison("eqpricer demo, later runs", best_time(lambda: command("demo"), 3)[0], None, None, "")
