"""Where an experiment may write its files."""

import sys
import warnings
from pathlib import Path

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


def warn_of_preview(folder: Path, drops: int, seed: int, full_drops: int = FULL_DROPS) -> None:
    if _is_committed(folder) and (drops, seed) != (full_drops, 0):
        message = (
            f"this run has {drops} networks and seed {seed}, and replaces committed figures of "
            f"{full_drops} and seed 0 in {folder}. `make figures` or `make studies` restores them"
        )
        warnings.warn(message, stacklevel=3)
        if "ipykernel" in sys.modules:  # papermill does not show a cell's warnings
            print(f"warning: {message}", file=sys.__stderr__, flush=True)


def refuse_committed(folder: Path, departures: str = "") -> None:
    """Keep a run with other settings out of the committed figures."""
    if _is_committed(folder):
        settings = f"other settings ({departures})" if departures else "other settings"
        raise ValueError(
            f"{folder} holds the committed figures, which a run with {settings} must not "
            "replace; choose another folder, as in: make figures OUT=build/mine"
        )
