"""What every benchmark shares. A benchmark is a module here with a function `run` that yields comparisons."""

import time
from collections.abc import Callable
from typing import NamedTuple, TypeVar

T = TypeVar("T")


class Comparison(NamedTuple):
    """Seconds for the same work. `target` is the least acceptable ratio of theirs to ours, if there is one."""

    name: str
    ours: float
    theirs: float | None
    target: float | None
    note: str = ""


def best_time(work: Callable[[], T], repeats: int = 5) -> tuple[float, T]:
    """The shortest of several runs, which is the least disturbed by other work, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result
