"""A built environment as one YAML file that needs no other."""

import os
from pathlib import Path
from typing import Any

from framework.environment.assembly import Record
from framework.environment.environment import PricingEnvironment
from framework.errors import InputError, located
from framework.inputs.versions import FORMAT_VERSION
from framework.inputs.writing import as_yaml, written
from framework.market.builders import Builder, selector_of
from framework.market.items import Quote, Underlying
from framework.output.files import write_whole


def save_environment(env: PricingEnvironment, path: str | os.PathLike[str]) -> None:
    """Write the environment with what its generators built, so that it reloads to the same prices on its own."""
    marks = {"prices": env.marks.prices, **({} if env.marks.by_terms is None else {"by_terms": env.marks.by_terms})}
    settings = {
        "format_version": FORMAT_VERSION,
        "valuation_date": env.valuation_time.isoformat() if env.valuation_time else env.valuation_date,
        "day_count": env.day_count,
        "base_currency": env.base_currency,
        "parameters": {name: value for name, value in env.parameters.items() if value is not None},
        "pricers": env.pricers,
        "discounting": env.discounting,
        "correlations": env.correlations.entries,
        "marks": marks if any(marks.values()) else None,
        "shifts": env.shifts,
    }
    document = written({key: value for key, value in settings.items() if value})
    for section, items in env.sections.items():
        for name in items:
            with located(f"{section}.{name}"):
                if (entry := _instances(env, section, name)) is not None:
                    document.setdefault(section, {})[name] = entry
    write_whole(Path(path), as_yaml(document))


def _instances(env: PricingEnvironment, section: str, name: str) -> Any:
    entries = {
        kind: _entry(section, each.records[section, name], each.sections[section][name])
        for kind, each in env.instances.items()
        if each.sections[section].holds(name)
    }
    first = next(iter(entries.values()), None)
    if first is None or (len(entries) == len(env.instances) and all(each == first for each in entries.values())):
        return first
    return {"instances": entries}


def _entry(section: str, record: Record, item: Any) -> Any:
    recipe = record.recipe
    if isinstance(recipe, Underlying | Quote | float):
        return written(recipe)
    if not isinstance(recipe, Builder):
        raise InputError(f"it was given as a finished {type(recipe).__name__}, which cannot be saved; give a builder")
    if record.outdated and recipe.saved() is not None and (recipe := recipe.restated(item)) is None:
        raise InputError(
            "it was kept when what it was built on was replaced, so a saved copy would be built differently; "
            "to build it again, give it to `replaced` too, as {}"
        )
    entry = recipe.saved()
    return {selector_of(section): recipe.generator, **entry} if recipe.generator and entry is not None else entry
