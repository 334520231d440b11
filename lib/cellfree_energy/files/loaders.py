"""Load and save networks, and load site plans."""

import errno
import os
import re
import warnings
from collections.abc import Callable, Collection, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..model import checks
from ..model.channel import draw_network
from ..model.network import Network, SitePlan
from ..model.scenario import Scenario
from ..model.validity import doubt_about_self_interference, doubt_about_units
from .atomic import write_atomically
from .containers import READERS, WRITERS
from .paths import FilePath, as_path, file_type
from .site_csv import has_header, parse_site_plan
from .sizes import OVERHEAD, check_json, check_total
from .text import decode, is_bare_matrix
from .variables import FORMAT, NAMES, ONLY_GAINS, networks_from

SITE_PLANS = (".csv", ".tsv", ".txt")
# The largest files that are read. Each has room for the largest network.
MAX_MB = {".json": 600, ".npz": 1000, ".mat": 1000} | dict.fromkeys(SITE_PLANS, 10)
BARE_ADVICE = f"{ONLY_GAINS}. A site plan needs a header with kind, x and y"


Content = TypeVar("Content")


class FileMistake(ValueError):
    """A mistake in a user's file. Its message is the whole story, so Jupyter shows only that."""

    def _render_traceback_(self) -> list[str]:
        return [f"ValueError: {self}"]


def _parsed(path: FilePath, parse: Callable[[bytes], Content]) -> Content:
    """Parse a file's content, and put its name before any complaint about it."""
    if not (file := as_path(path)).exists():
        searched = f"No such file in the folder {file.absolute().parent}"
        raise FileNotFoundError(errno.ENOENT, searched, str(path))
    try:
        return parse(_content(file))
    except ValueError as error:
        mistake = FileMistake(f"{path}: {error}")
    raise mistake


def _content(path: Path) -> bytes:
    limit = MAX_MB[path.suffix.lower()] * 10**6
    with path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        if size > limit:
            raise ValueError(f"the file has {size / 1e6:.0f} MB; the limit is {limit / 1e6:g} MB")
        content = file.read(size or 10**7)  # a pipe has no size
    if is_bare_matrix(content):
        raise ValueError(f"this is a bare matrix of numbers, with no names. {BARE_ADVICE}")
    return content


def _site_plan(content: bytes) -> SitePlan:
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("this is a spreadsheet's own format; save it as CSV")
    return parse_site_plan(decode(content))


def is_site_plan(path: Path) -> bool:
    """Has this file the header of a site plan? Its rows may still have mistakes."""
    try:
        return path.suffix.lower() in SITE_PLANS and has_header(decode(_content(path)))
    except ValueError:
        return False


def is_network(path: Path) -> bool:
    try:
        with warnings.catch_warnings(action="ignore"):
            return bool(_read_networks(path))
    except ValueError:
        return False


def load_site_plan(path: FilePath) -> SitePlan:
    """Read positions from a CSV with the columns kind, x, y, and optionally z and pilot.

    >>> plan = load_site_plan("examples/site_plan.csv")
    >>> len(plan.aps), len(plan.users)
    (18, 4)
    """
    file_type(path, SITE_PLANS)
    plan = _parsed(path, _site_plan)
    if doubt := doubt_about_units(plan):
        warnings.warn(f"{path}: {doubt}", stacklevel=2)
    return plan


def load_network(
    path: FilePath, scenario: Scenario | None = None, seed: int | Sequence[int] = 0
) -> Network:
    """Read gains from .json, .npz or .mat, or draw them for a site plan in .csv.

    `scenario` and `seed` matter for a site plan only, as in `draw_network`.

    >>> load_network("examples/network.mat") == load_network("examples/network.json")
    True
    """
    if _ending(path, [*READERS, *SITE_PLANS]) in SITE_PLANS:
        return draw_network(
            Scenario() if scenario is None else scenario, seed, load_site_plan(path)
        )
    first, *more = _read_networks(path)
    if more:
        raise ValueError(
            f"{path}: this file holds {len(more) + 1} networks; read "
            "them with load_networks, and pass them to sweep or pick one"
        )
    return _warn_if_no_rsi(path, [first])[0]


def load_networks(path: FilePath) -> list[Network]:
    """Read all the networks of a file, or of the .json, .npz and .mat files in a folder.

    One file holds S setups as M×K×S, as S×M×K, in cell arrays or in a struct array. A variable
    without setups is shared by all. A folder is read in the order of its names, 2 before 10.

    >>> len(load_networks("examples/network.npz"))
    1
    """
    if not (isinstance(path, str | PathLike) and (folder := as_path(path)).is_dir()):
        return _warn_if_no_rsi(path, _read_networks(path))

    def natural(file: Path) -> list[Any]:
        return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", file.name)]

    visible = sorted((file for file in folder.glob("[!.]*") if file.is_file()), key=natural)
    files = [file for file in visible if file.suffix.lower() in READERS]
    if not files:
        raise ValueError(f"{path}: the folder has no file that ends in {' or '.join(READERS)}")
    if skipped := [file.name for file in visible if file not in files]:
        warnings.warn(f"{path}: not read as networks: {', '.join(skipped)}", stacklevel=2)
    return _warn_if_no_rsi(path, [network for file in files for network in _read_networks(file)])


def _ending(path: FilePath, allowed: Collection[str]) -> str:
    if str(path).lower().endswith(".npy"):
        raise ValueError(f"{path}: a .npy file holds one bare matrix. {ONLY_GAINS}")
    return file_type(path, allowed)


def _warn_if_no_rsi(path: FilePath, networks: list[Network]) -> list[Network]:
    if doubt := doubt_about_self_interference(networks):
        warnings.warn(f"{path}: {doubt}", stacklevel=3)
    return networks


def _read_networks(path: FilePath) -> list[Network]:
    ending = _ending(path, READERS)

    def parse(content: bytes) -> list[Network]:
        variables = READERS[ending](content, ["format", *NAMES])
        return networks_from(variables, int(ending == ".mat"), str(path))

    return _parsed(path, parse)


def network_bytes(network: Network, ending: str) -> bytes:
    return WRITERS[ending]({"format": FORMAT} | _variables(network, ending))


def _variables(network: Network, ending: str) -> dict[str, Any]:
    if not isinstance(network, Network):
        checks.refuse("network", "a Network", type(network))
    variables = {name: value for name, value in vars(network).items() if value is not None}
    if ending == ".mat":
        variables["pilot"] = network.pilot + 1.0
    return variables


def save_network(network: Network, path: FilePath) -> None:
    """Write a network as .json, .npz or .mat. `load_network` gives it back exactly.

    >>> save_network(network := draw_network(Scenario()), "network.mat")
    >>> load_network("network.mat") == network
    True
    """
    content = network_bytes(network, file_type(path, WRITERS))
    write_atomically(as_path(path), content)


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
            f"networks 0 and {odd} differ in size, or in whether they have positions and angles, "
            "so they cannot share a file; save each into one folder with save_network"
        )
    stacks = {name: np.stack([setup[name] for setup in setups], -1) for name in setups[0]}
    check_total(sum(stack.size for stack in stacks.values()) + OVERHEAD * len(setups))
    content = WRITERS[ending]({"format": FORMAT} | stacks)
    if ending == ".json":
        check_json(content)  # what is written must open again
    write_atomically(as_path(path), content)
