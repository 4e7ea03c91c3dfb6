"""Keeps the classes that the first release's manual named importable from the modules that held them then."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec

_MOVED = {
    "pricers.simulation": {
        "grid": "pricers.engines.monte_carlo.grid",
        "model": "pricers.engines.monte_carlo.path_model",
        "needs": "pricers.engines.monte_carlo.needs",
        "pricer": "pricers.engines.monte_carlo.pricer",
    },
    "pricers.backward": {"contract": "pricers.engines.backward.contract"},
}


def keep_importable() -> None:
    for name, modules in _MOVED.items():
        package = sys.modules[name] = module_from_spec(ModuleSpec(name, None, is_package=True))
        setattr(sys.modules["pricers"], name.rpartition(".")[2], package)
        for former, present in modules.items():
            module = sys.modules[f"{name}.{former}"] = import_module(present)
            setattr(package, former, module)
