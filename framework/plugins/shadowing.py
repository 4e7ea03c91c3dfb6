"""Finding a user's own file that Python imports in place of one of eqpricer's packages."""

from importlib.util import find_spec
from pathlib import Path

_HOME = Path(__file__).resolve().parents[2]


def hidden_package() -> str | None:
    """Which file hides which package, and what to do about it, if any does."""
    for name in ("marketdata", "products", "pricers"):
        try:
            spec = find_spec(name)
        except ValueError:  # a module that was made by hand has no spec
            continue
        found = Path(spec.origin).resolve() if spec and spec.origin else None
        if found and found.parent != _HOME / name:
            own = found.parent if found.name == "__init__.py" else found
            return f"{own} hides eqpricer's own package `{name}`; rename it, or run Python from another folder"
    return None
