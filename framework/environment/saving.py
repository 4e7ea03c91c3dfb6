"""A built environment as one YAML file that needs no other."""

import os
from pathlib import Path
from typing import Any

from framework.environment.environment import PricingEnvironment
from framework.errors import InputError, located
from framework.inputs.versions import FORMAT_VERSION
from framework.inputs.writing import as_yaml, written
from framework.market.builders import Builder, selector_of
from framework.market.items import Quote, Underlying
from framework.output.files import write_whole


def save_environment(env: PricingEnvironment, path: str | os.PathLike[str]) -> None:
    """Write the environment with what its generators built, so that it reloads to the same prices on its own."""
    settings = {
        "format_version": FORMAT_VERSION,
        "valuation_date": env.valuation_time.isoformat() if env.valuation_time else env.valuation_date,
        "day_count": env.day_count,
        "base_currency": env.base_currency,
        "parameters": {name: value for name, value in env.parameters.items() if value is not None},
        "pricers": env.pricers,
        "correlations": env.correlations.entries,
        "marks": {"prices": env.marks.prices} if env.marks.prices else None,
    }
    document = written({key: value for key, value in settings.items() if value})
    for section, items in env.sections.items():
        for name in items:
            with located(f"{section}.{name}"):
                if (entry := _instances(env, section, name)) is not None:
                    document.setdefault(section, {})[name] = entry
    write_whole(Path(path), as_yaml(document))


def _instances(env: PricingEnvironment, section: str, name: str) -> Any:
    key = section, name
    entries = {kind: _entry(section, each.recipes[key]) for kind, each in env.instances.items() if key in each.recipes}
    first = next(iter(entries.values()), None)
    if first is None or (len(entries) == len(env.instances) and all(each == first for each in entries.values())):
        return first
    return {"instances": entries}


def _entry(section: str, recipe: Any) -> Any:
    if isinstance(recipe, Underlying | Quote | float):
        return written(recipe)
    if not isinstance(recipe, Builder):
        raise InputError(f"it was given as a finished {type(recipe).__name__}, which cannot be saved; give a builder")
    entry = recipe.saved()
    return {selector_of(section): recipe.generator, **entry} if recipe.generator and entry is not None else entry
