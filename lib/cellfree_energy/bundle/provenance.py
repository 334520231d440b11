"""What made a result: the code, and the versions of the packages that it ran on."""

import platform
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

from .. import __version__
from ..fingerprint import code_on_disk

PACKAGES = ("cellfree-energy", "numpy", "scipy", "highspy", "cvxpy", "pandas", "matplotlib")


def environment() -> dict[str, Any]:
    versions = {"python": platform.python_version(), "cellfree-energy": __version__}
    versions |= {name: version(name) for name in PACKAGES if name not in versions}
    return {"versions": versions, "code": code_on_disk(folders=["."])}


def other_circumstances(saved: Mapping[str, Any]) -> list[str]:
    """How this code and these packages differ from those in a saved provenance."""
    then, now = (
        {"the library's source": one.get("code"), **one.get("versions", {})}
        for one in (saved, environment())
    )
    return [
        f"{name} was {then[name]} and is now {now[name]}"
        for name in now
        if then.get(name) not in (None, now[name])
    ]
