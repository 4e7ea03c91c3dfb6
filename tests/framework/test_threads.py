"""Threads that take turns."""

import threading
import time
from contextlib import suppress

import pytest

from framework.numerics.threads import holding_turn, spread


@pytest.fixture(autouse=True)
def two_threads(monkeypatch):
    monkeypatch.setenv("EQPRICER_THREADS", "2")


def test_one_thread_has_the_turn_and_lends_it():
    inside, meeting = [], threading.Barrier(2, timeout=20)

    def work(item):
        with holding_turn(), holding_turn():
            with holding_turn(False):
                meeting.wait()  # which the other reaches only if the turn is free
            inside.append(item)
            time.sleep(0.01)
            seen = list(inside)
            inside.remove(item)
        return seen

    assert list(spread(work, range(4))) == [[0], [1], [2], [3]]


def test_an_error_gives_the_turn_back():
    def work(item):
        with suppress(ZeroDivisionError), holding_turn(), holding_turn(item % 2 == 0):
            return item / 0
        return item

    assert list(spread(work, range(6))) == list(range(6))
