"""Networks, site plans and results in files. docs/files.md describes the formats."""

import csv
import io
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import MISSING, fields
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..model import checks
from ..model.channel import draw_network
from ..model.network import Network, SitePlan, real_array
from ..model.scenario import Scenario
from ..optimize.result import Result
from .atomic import write_atomically
from .containers import READERS, WRITERS, Variables
from .site_csv import parse_site_plan
from .text import decode

FilePath = str | PathLike[str]
FORMAT = 1
SITE_PLANS = (".csv", ".tsv", ".txt")
RESULTS = (".json", ".csv", ".mat")
NAMES = [one.name for one in fields(Network)]
REQUIRED = [one.name for one in fields(Network) if one.default is MISSING]


def file_type(path: FilePath, allowed: Collection[str]) -> str:
    """The path's ending in lower case, which must be one of `allowed`."""
    if not isinstance(path, str | PathLike):
        checks.refuse("path", "the path of a file", type(path))
    if (ending := Path(path).suffix.lower()) not in allowed:
        raise ValueError(f"{path}: the file's name must end in {' or '.join(allowed)}")
    return ending


@contextmanager
def _reading(path: FilePath) -> Iterator[bytes]:
    """Give a file's content, and put its name before any complaint about it."""
    content = Path(path).expanduser().read_bytes()
    try:
        yield content
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def load_site_plan(path: FilePath) -> SitePlan:
    """Read positions from a CSV with the columns kind, x, y, and optionally z and pilot."""
    file_type(path, SITE_PLANS)
    with _reading(path) as content:
        if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise ValueError("this is a spreadsheet's own format; save it as CSV")
        return parse_site_plan(decode(content))


def load_network(
    path: FilePath, scenario: Scenario | None = None, seed: int | Sequence[int] = 0
) -> Network:
    """Read gains from .json, .npz or .mat, or draw them for a site plan in .csv.

    `scenario` and `seed` matter for a site plan only, as in `draw_network`.
    """
    ending = file_type(path, [*READERS, *SITE_PLANS])
    if ending in SITE_PLANS:
        return draw_network(
            Scenario() if scenario is None else scenario, seed, load_site_plan(path)
        )
    with _reading(path) as content:
        variables = READERS[ending](content, ["format", *NAMES])
        return _network(variables, first_pilot=int(ending == ".mat"))


def _network(variables: Variables, first_pilot: int) -> Network:
    version = real_array("format", variables.get("format", FORMAT)).ravel().tolist()
    if len(version) == 1 and version[0] > FORMAT:
        raise ValueError(
            f"the file has format {version[0]:g}, which is newer than this version reads "
            f"(format {FORMAT}); upgrade cellfree-energy"
        )
    if version != [FORMAT]:
        checks.refuse("format", str(FORMAT), variables["format"])
    if missing := [name for name in REQUIRED if variables.get(name) is None]:
        raise ValueError(f"missing {', '.join(missing)}; a network needs {', '.join(REQUIRED)}")

    arrays = {n: real_array(n, variables[n]) for n in NAMES if variables.get(n) is not None}
    m, k = len(np.atleast_1d(arrays["ap_ap"])), arrays["pilot"].size
    shapes = dict(zip(NAMES, [(m, k), (m, k), (k, k), (m, m), (k,), (m, 3), (k, 3)], strict=True))
    for name, array in arrays.items():
        shape = shapes[name]
        # Rows, columns and scalars are all the same vector.
        if array.squeeze().shape == tuple(size for size in shape if size != 1):
            arrays[name] = array.reshape(shape)
        else:
            hint = ", so transpose it" if array.shape == shape[::-1] else ""
            raise ValueError(
                f"{name} must have shape {shape}, as ap_ap has {m} APs and pilot has {k} users; "
                f"got shape {array.shape}{hint}"
            )
    if (arrays["pilot"] >= first_pilot).all():
        arrays["pilot"] = arrays["pilot"] - first_pilot
    return Network(**arrays)


def save_network(network: Network, path: FilePath) -> None:
    """Write a network as .json, .npz or .mat. `load_network` gives it back exactly."""
    ending = file_type(path, WRITERS)
    if not isinstance(network, Network):
        checks.refuse("network", "a Network", type(network))
    variables = {name: value for name, value in vars(network).items() if value is not None}
    if ending == ".mat":
        variables["pilot"] = network.pilot + 1.0
    write_atomically(Path(path).expanduser(), WRITERS[ending]({"format": FORMAT} | variables))


def result_bytes(result: Result, ending: str) -> bytes:
    if not isinstance(result, Result):
        checks.refuse("result", "a Result, from solve", type(result))
    if ending != ".csv":
        return WRITERS[ending]({"format": FORMAT} | vars(result))
    users = len(result.user_power_w)
    columns: dict[str, Any] = {"user": range(users), "status": [result.status] * users}
    columns |= {name: [getattr(result, name)] * users for name in ("method", "lower_bound_w")}
    for name, value in vars(result).items():
        if np.ndim(value) == 1 and name != "history_w":
            columns[name] = value.tolist()
    for name in ("ap_power_w", "filters"):
        columns |= {f"{name}_{m}": row for m, row in enumerate(getattr(result, name).tolist())}
    text = io.StringIO()
    rows = ([v if v == v else "" for v in row] for row in zip(*columns.values(), strict=True))
    csv.writer(text, lineterminator="\n").writerows([list(columns), *rows])
    return text.getvalue().encode()


def save_result(result: Result, path: FilePath) -> None:
    """Write a result as .json or .mat, under its own names, or as .csv with a row for each user."""
    write_atomically(Path(path).expanduser(), result_bytes(result, file_type(path, RESULTS)))
