"""Compiled loops. Defining one loads numba, so import a module of kernels only inside the function that runs one.

numba notices a change only in the file that defines a kernel. Keep a kernel and those that it calls in one file,
or its cached code can outlive an edit.
"""

import logging
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

_log = logging.getLogger("eqpricer")
_announced: set[str] = set()


def kernel(purpose: str, **options: Any) -> Callable[[Function], Function]:
    """Compile a function on its first call, without the interpreter lock, and cache it where a folder is writable.

    `purpose`, such as "the PDE solver", is for the one line that tells the user why they are waiting.
    """
    import numba

    _announce_compilations()

    def compile_lazily(function: Function) -> Function:
        settings = {"nogil": True, "error_model": "numpy", **options}
        try:
            compiled, keeping = numba.njit(cache=True, **settings)(function), "once; later runs use the cache"
        except RuntimeError:  # neither the package's folder nor the user's cache folder is writable
            compiled, keeping = numba.njit(**settings)(function), "on every run; set NUMBA_CACHE_DIR to keep it"
        compiled.eqpricer_message = f"eqpricer: compiling {purpose}, which takes a few seconds ({keeping})"
        return cast(Function, compiled)

    return compile_lazily


@cache
def _announce_compilations() -> None:
    from numba.core import event

    class Announcer(event.Listener):  # type: ignore[misc]
        def on_start(self, started: Any) -> None:
            message = getattr(started.data["dispatcher"], "eqpricer_message", None)
            if message and message not in _announced:
                _announced.add(message)
                _log.warning(message)

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Announcer())
