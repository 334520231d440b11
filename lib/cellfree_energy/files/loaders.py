"""Load and save networks, and load site plans."""

import re
import warnings
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..model import checks
from ..model.channel import draw_network
from ..model.network import Network, SitePlan
from ..model.scenario import Scenario
from .containers import READERS, WRITERS
from .paths import FilePath, as_path, file_type, write_atomically
from .site_csv import parse_site_plan
from .sizes import OVERHEAD, check_json, check_total
from .text import decode
from .variables import FORMAT, WITH_SERVING, networks_from

SITE_PLANS = (".csv", ".tsv", ".txt")
# The largest files that are read. Each has room for the largest network.
MAX_MB = {".json": 600, ".npz": 1000, ".mat": 1000} | dict.fromkeys(SITE_PLANS, 10)


@contextmanager
def _reading(path: FilePath, endings: Collection[str]) -> Iterator[Path]:
    """Check a file's name and size, and put that name before any complaint about its content."""
    limit, file = MAX_MB[file_type(path, endings)], as_path(path)
    if (size := file.absolute().stat().st_size / 1e6) > limit:
        raise ValueError(f"{path}: the file has {size:.0f} MB; the limit is {limit} MB")
    try:
        yield file
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def load_site_plan(path: FilePath) -> SitePlan:
    """Read positions from a CSV with the columns kind, x, y, and optionally z and pilot.

    >>> plan = load_site_plan("examples/site_plan.csv")
    >>> len(plan.aps), len(plan.users)
    (18, 4)
    """
    with _reading(path, SITE_PLANS) as file:
        return parse_site_plan(decode(file.read_bytes()))


def load_network(
    path: FilePath, scenario: Scenario | None = None, seed: int | Sequence[int] = 0
) -> Network:
    """Read gains from .json, .npz or .mat, or draw them for a site plan in .csv.

    `scenario` and `seed` matter for a site plan only, as in `draw_network`.

    >>> load_network("examples/network.mat") == load_network("examples/network.json")
    True
    """
    if file_type(path, [*READERS, *SITE_PLANS]) in SITE_PLANS:
        return draw_network(
            Scenario() if scenario is None else scenario, seed, load_site_plan(path)
        )
    first, *more = _read_networks(path)
    if more:
        raise ValueError(
            f"{path}: this file holds {len(more) + 1} networks; read "
            "them with load_networks, and pass them to sweep or pick one"
        )
    return first


def load_networks(path: FilePath) -> list[Network]:
    """Read all the networks of a file, or of the .json, .npz and .mat files in a folder.

    One file holds S setups as M×K×S, as S×M×K, in cell arrays or in a struct array. A variable
    without setups is shared by all. A folder is read in the order of its names, 2 before 10.

    >>> len(load_networks("examples/network.npz"))
    1
    """
    if not (isinstance(path, str | PathLike) and (folder := as_path(path)).is_dir()):
        return _read_networks(path)

    def natural(file: Path) -> list[Any]:
        return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", file.name)]

    visible = sorted((file for file in folder.glob("[!.]*") if file.is_file()), key=natural)
    files = [file for file in visible if file.suffix.lower() in READERS]
    if not files:
        raise ValueError(f"{path}: the folder has no file that ends in {' or '.join(READERS)}")
    if skipped := [file.name for file in visible if file not in files]:
        warnings.warn(f"{path}: not read as networks: {', '.join(skipped)}", stacklevel=2)
    return [network for file in files for network in _read_networks(file)]


def _read_networks(path: FilePath) -> list[Network]:
    with _reading(path, READERS) as file:
        ending = file.suffix.lower()
        return networks_from(READERS[ending](file), int(ending == ".mat"), str(path))


def _variables(network: Network, ending: str) -> dict[str, Any]:
    if not isinstance(network, Network):
        checks.refuse("network", "a Network", type(network))
    variables = {name: value for name, value in vars(network).items() if value is not None}
    if ending == ".mat":
        variables["pilot"] = network.pilot + 1.0
    return variables


def _with_format(variables: dict[str, Any]) -> dict[str, Any]:
    return {"format": WITH_SERVING if "serving" in variables else FORMAT} | variables


def save_network(network: Network, path: FilePath) -> None:
    """Write a network as .json, .npz or .mat. `load_network` gives it back exactly.

    >>> save_network(network := draw_network(Scenario()), "network.mat")
    >>> load_network("network.mat") == network
    True
    """
    ending = file_type(path, WRITERS)
    write_atomically(path, WRITERS[ending](_with_format(_variables(network, ending))))


def save_networks(networks: Sequence[Network], path: FilePath) -> None:
    """Write networks of one size to one .json, .npz or .mat, with the setups along a last axis.

    >>> networks = [draw_network(Scenario(), (0, i)) for i in range(3)]
    >>> save_networks(networks, "setups.mat")
    >>> load_networks("setups.mat") == networks
    True
    """
    ending = file_type(path, WRITERS)
    if not isinstance(networks, list | tuple) or not networks:
        checks.refuse("networks", "a list of at least one Network", type(networks))
    setups = [_variables(network, ending) for network in networks]
    shapes = [{name: array.shape for name, array in setup.items()} for setup in setups]
    if odd := next((i for i, shape in enumerate(shapes) if shape != shapes[0]), 0):
        raise ValueError(
            f"networks 0 and {odd} differ in size, or in which optional arrays they have, "
            "so they cannot share a file; save each into one folder with save_network"
        )
    stacks = {name: np.stack([setup[name] for setup in setups], -1) for name in setups[0]}
    check_total(sum(stack.size for stack in stacks.values()) + OVERHEAD * len(setups))
    content = WRITERS[ending](_with_format(stacks))
    if ending == ".json":
        check_json(content)  # what is written must open again
    write_atomically(path, content)
