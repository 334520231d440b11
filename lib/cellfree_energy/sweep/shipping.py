"""Send a user's functions to workers as they are now, with the values that they read.

A pickle normally refers to an imported function by name, and a worker that has imported an earlier
version would go on running that. So the user's own modules travel by value, as notebook cells do.
"""

import os
import pickle
import sys
import sysconfig
import uuid
from functools import cache
from typing import Any, NamedTuple

import cloudpickle

_sweeps_seen: set[str] = set()


class Parcel(NamedTuple):
    sweep: str
    sender: int  # its process id
    content: bytes


@cache
def _is_library(file: str) -> bool:
    """Real paths count too, as Homebrew reaches the standard library through a link."""
    places = os.path.realpath(sysconfig.get_path("stdlib")), "site-packages", "dist-packages"
    paths = file, os.path.realpath(file)
    return any(place in path for place in places for path in paths)


def _own_modules() -> list[str]:
    """The imported modules that are neither installed libraries nor this package."""
    return [
        name
        for name, module in sys.modules.copy().items()
        if name.partition(".")[0] not in ("cellfree_energy", "__main__", "__mp_main__")
        and getattr(module, "__dict__", {}).get("__name__") == name
        and str(file := module.__dict__.get("__file__")).endswith(".py")
        and not _is_library(str(file))
    ]


class Packer:
    """Packs the tasks of one sweep."""

    def __init__(self) -> None:
        self.sweep, self.modules = uuid.uuid4().hex, _own_modules()

    def __call__(self, task: Any) -> Parcel:
        added = set(self.modules) - cloudpickle.list_registry_pickle_by_value()
        for name in added:
            cloudpickle.register_pickle_by_value(sys.modules[name])
        try:
            return Parcel(self.sweep, os.getpid(), cloudpickle.dumps(task))
        finally:
            for name in added:
                cloudpickle.unregister_pickle_by_value(sys.modules[name])


def unpack(parcel: Parcel) -> Any:
    if parcel.sweep not in _sweeps_seen and parcel.sender != os.getpid():
        _sweeps_seen.add(parcel.sweep)
        for name in _own_modules():  # a function may import one in its body
            sys.modules.pop(name, None)
    return pickle.loads(parcel.content)
