"""Libraries that only an extra installs."""

from importlib import import_module
from typing import Any

from framework.errors import PricingError


def require(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise PricingError(f"this needs {module.partition('.')[0]}, which the `{extra}` extra installs") from None
