"""Lists of scenarios, from files or from Python."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from framework.environment.scenario import Scenario
from framework.errors import InputError, located
from framework.inputs.documents import read_document
from framework.inputs.readers import read_as
from framework.inputs.versions import listed_under

MOST_SCENARIOS = 100_000


def load_scenarios(source: str | os.PathLike[str] | Iterable[Scenario | Mapping[str, Any]]) -> list[Scenario]:
    """Read a YAML or JSON list of scenarios, or a list of mappings."""
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    with located(str(path or "scenarios")):
        entries = listed_under("scenarios", read_document(path)) if path else source
        scenarios = list(read_as(tuple[Scenario, ...], entries))
        check_count(len(scenarios))
        if twice := [name for name, count in Counter(each.name for each in scenarios).items() if count > 1]:
            raise InputError(f"two scenarios are named {twice[0]}")
    return scenarios


def check_count(scenarios: int) -> None:
    if scenarios > MOST_SCENARIOS:
        raise InputError(f"{scenarios:,} is more than the limit of {MOST_SCENARIOS:,} scenarios")
