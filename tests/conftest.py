import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# With a worker on every core, the threads of BLAS would only spin in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "quick", max_examples=60, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


def pytest_collection_finish():
    """The collector would otherwise go through every library's objects again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def real_market():
    """The folder of real quotes, which is no part of the project."""
    folder = os.environ.get("EQPRICER_MARKET_DATA")
    if not folder:
        pytest.skip("EQPRICER_MARKET_DATA is not set")
    return Path(folder)
