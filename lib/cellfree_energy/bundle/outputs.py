"""An experiment's files: where it may write them, and its tables as CSV."""

import os
import sys
import warnings
from pathlib import Path

import pandas as pd

from ..files.text import as_text
from .record import committed_provenance

FULL_DROPS = 500  # the paper's count. Anything less is labelled as a preview.
# A notebook that writes to a staging folder finds its files' final folder in this variable.
DESTINATION = "CELLFREE_DESTINATION"


def outputs(name: str, folder: Path) -> list[Path]:
    """The files that an experiment is known to write, so they can be checked before it runs."""
    usual = [name + ending for ending in (".pdf", ".png", ".csv", ".provenance.json")]
    return [folder / file for file in committed_provenance(name).get("files", usual)]


def is_checkout(folder: Path) -> bool:
    """Is this a checkout, or a folder made by `cellfree-energy copy`?"""
    return (folder / "notebooks/index.ipynb").exists()


def _is_committed(folder: Path) -> bool:
    return folder.resolve().name == "figures" and is_checkout(folder.resolve().parent)


def warn_of_preview(folder: Path, drops: int, seed: int, full_drops: int) -> None:
    if _is_committed(folder) and (drops, seed) != (full_drops, 0):
        message = (
            f"this run has {drops} networks and seed {seed}, and replaces committed figures of "
            f"{full_drops} and seed 0 in {folder}. `make figures` or `make studies` restores them"
        )
        warnings.warn(message, stacklevel=3)
        if "ipykernel" in sys.modules and DESTINATION not in os.environ:  # papermill hides it
            print(f"warning: {message}", file=sys.__stderr__, flush=True)


def refuse_committed(folder: Path, departures: str = "") -> None:
    """Keep a run with other settings out of the committed figures."""
    if _is_committed(folder):
        settings = f"other settings ({departures})" if departures else "other settings"
        raise ValueError(
            f"{folder} holds the committed figures, which a run with {settings} must not "
            "replace; choose another folder, as in: make figures OUT=build/mine"
        )


def csv_bytes(table: pd.DataFrame, float_format: str | None) -> bytes:
    """A table with its row labels, unless they only count the rows. All text stays text."""
    table = pd.DataFrame(table)  # a Series too
    if any(table.index.names) or table.index.dtype.kind not in "iu":
        table = table.reset_index(allow_duplicates=True)
    titles = (" ".join(map(str, name)).strip() if type(name) is tuple else name for name in table)
    columns = [one.map(as_text) if one.dtype.kind == "O" else one for _, one in table.items()]
    table = pd.concat(columns, axis=1).set_axis([as_text(str(name)) for name in titles], axis=1)
    return table.to_csv(index=False, float_format=float_format, lineterminator="\n").encode()
