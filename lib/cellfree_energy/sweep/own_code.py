"""A user's functions in a sweep: send them to workers as they are now, and watch their randomness.

A pickle normally refers to an imported function by name, and a worker would run what its file
says. So the user's own modules travel by value, as notebook cells do.
"""

import io
import os
import pickle
import random
import sys
import sysconfig
import threading
import uuid
from functools import cache
from typing import Any

import cloudpickle
import numpy as np

SHARED_GENERATOR = (
    "your function uses a random generator that it shares between networks, so its draws depend on "
    "the number of workers, and may be the same for every network. In a function for networks, "
    "write rng = np.random.default_rng(seed). Give a method a third parameter: "
    "def my_method(network, scenario, rng)"
)


@cache
def _is_library(file: str) -> bool:
    """Real paths count too, as Homebrew reaches the standard library through a link."""
    places = os.path.realpath(sysconfig.get_path("stdlib")), "site-packages", "dist-packages"
    paths = file, os.path.realpath(file)
    return any(place in path for place in places for path in paths)


class OwnCode:
    """Pickles the tasks of one sweep, and notes the random `generators` that they can reach."""

    def __init__(self) -> None:
        self.sweep_id = uuid.uuid4()
        self.generators: dict[int, Any] = {}
        self.modules = {
            name
            for name, module in sys.modules.copy().items()
            if name.partition(".")[0] not in ("cellfree_energy", "__main__", "__mp_main__")
            and getattr(module, "__dict__", {}).get("__name__") == name
            and str(file := module.__dict__.get("__file__")).endswith(".py")
            and not _is_library(str(file))
        }

    def pickled(self, content: Any) -> bytes:
        generators = self.generators

        class Pickler(cloudpickle.Pickler):
            def persistent_id(self, value: Any) -> None:  # it is shown every object
                if type(value) in (np.random.Generator, np.random.RandomState, random.Random):
                    generators[id(value)] = value

        added = self.modules - cloudpickle.list_registry_pickle_by_value()
        for name in added:
            cloudpickle.register_pickle_by_value(sys.modules[name])
        try:
            Pickler(file := io.BytesIO()).dump(content)
            return file.getvalue()
        finally:
            for name in added:
                cloudpickle.unregister_pickle_by_value(sys.modules[name])


def random_state(generators: list[Any]) -> bytes:
    """It includes NumPy's global generator, and Python's unless Dask's threads draw from that."""
    python = threading.current_thread() is threading.main_thread() and random.getstate()
    return pickle.dumps([generators, np.random.get_state(), python])  # noqa: NPY002
