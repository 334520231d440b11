"""Send a user's functions to workers as they are now, with the values that they read.

A pickle normally refers to an imported function by name, and a worker would run what its file
says. So the user's own modules travel by value, as notebook cells do.
"""

import os
import sys
import sysconfig
from functools import cache
from typing import Any

import cloudpickle


@cache
def _is_library(file: str) -> bool:
    """Real paths count too, as Homebrew reaches the standard library through a link."""
    places = os.path.realpath(sysconfig.get_path("stdlib")), "site-packages", "dist-packages"
    paths = file, os.path.realpath(file)
    return any(place in path for place in places for path in paths)


def own_modules() -> set[str]:
    """The imported modules that are neither installed libraries nor this package."""
    return {
        name
        for name, module in sys.modules.copy().items()
        if name.partition(".")[0] not in ("cellfree_energy", "__main__", "__mp_main__")
        and getattr(module, "__dict__", {}).get("__name__") == name
        and str(file := module.__dict__.get("__file__")).endswith(".py")
        and not _is_library(str(file))
    }


def pickled(task: Any, modules: set[str]) -> bytes:
    added = modules - cloudpickle.list_registry_pickle_by_value()
    for name in added:
        cloudpickle.register_pickle_by_value(sys.modules[name])
    try:
        return cloudpickle.dumps(task)
    finally:
        for name in added:
            cloudpickle.unregister_pickle_by_value(sys.modules[name])
