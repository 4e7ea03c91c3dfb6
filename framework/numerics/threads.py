"""Spreading work that releases the interpreter lock over the machine's cores."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from typing import TypeVar

from framework.errors import InputError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_this_thread = threading.local()


def thread_count() -> int:
    """How many threads `spread` would use here: EQPRICER_THREADS, or else one for each core."""
    if getattr(_this_thread, "alone", False):
        return 1
    if setting := os.environ.get("EQPRICER_THREADS"):
        if not setting.isdecimal() or int(setting) < 1:
            raise InputError(f"EQPRICER_THREADS must be a whole number from 1 up, not {setting!r}")
        return int(setting)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep the block on this thread, because the cores are already shared out."""
    before = getattr(_this_thread, "alone", False)
    _this_thread.alone = True
    try:
        yield
    finally:
        _this_thread.alone = before


@contextmanager
def holding_turn(wanted: bool = True) -> Iterator[None]:
    """Let one thread of a `spread` at a time run the block; or, if not `wanted`, give up the turn while it runs.

    It is for Python between long kernels. Threads that run it at once trade the interpreter lock at every call of
    numpy, and then reach their kernels together, when one could have been at work in the other's shadow.
    """
    turn = getattr(_this_thread, "turn", None)
    if turn is None or _this_thread.has_turn == wanted:
        yield
        return
    before, after = (turn.acquire, turn.release) if wanted else (turn.release, turn.acquire)
    before()
    _this_thread.has_turn = wanted
    try:
        yield
    finally:
        after()
        _this_thread.has_turn = not wanted


def spread(work: Callable[[Item], Outcome], items: Sequence[Item]) -> Iterator[Outcome]:
    """Yield `work(item)` for each item, in order, working on all cores. Nested calls stay on their thread."""
    threads = min(thread_count(), len(items)) if len(items) > 1 else 1
    if threads == 1:
        yield from map(work, items)
        return

    turn = threading.Lock()

    context = copy_context()  # which gathers the caller's warnings

    def work_alone(item: Item) -> Outcome:
        _this_thread.turn, _this_thread.has_turn = turn, False
        with one_thread():
            return context.copy().run(work, item)

    pool = ThreadPoolExecutor(threads, thread_name_prefix="eqpricer")
    try:
        yield from pool.map(work_alone, items)
    finally:
        pool.shutdown(cancel_futures=True)
