"""A user's own `products.py`, say, would be imported in place of ours, and fail far from the cause."""

from importlib.util import find_spec
from pathlib import Path


def refuse_if_hidden() -> None:
    """`framework` can look for the other packages, but not for itself."""
    spec = find_spec("framework")
    found = Path(spec.origin).resolve() if spec and spec.origin else None
    if found and not (found.parent / "plugins" / "shadowing.py").exists():
        own = found.parent if found.name == "__init__.py" else found
        raise ImportError(
            f"{own} hides eqpricer's own package `framework`; rename it, or run Python from another folder"
        )
    from framework.plugins.shadowing import hidden_package

    if hidden := hidden_package():
        raise ImportError(hidden)
