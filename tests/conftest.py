import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick", max_examples=60, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def real_market():
    """The folder of real quotes, which is no part of the project."""
    folder = os.environ.get("EQPRICER_MARKET_DATA")
    if not folder:
        pytest.skip("EQPRICER_MARKET_DATA is not set")
    return Path(folder)
