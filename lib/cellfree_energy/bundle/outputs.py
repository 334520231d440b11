"""Where an experiment may write its files."""

from pathlib import Path

from .record import committed_provenance

# A notebook that writes to a staging folder finds its files' final folder in this variable.
DESTINATION = "CELLFREE_DESTINATION"


def outputs(name: str, folder: Path) -> list[Path]:
    """The files that an experiment is known to write, so they can be checked before it runs."""
    usual = [name + ending for ending in (".pdf", ".png", ".csv", ".provenance.json")]
    return [folder / file for file in committed_provenance(name).get("files", usual)]


def is_checkout(folder: Path) -> bool:
    """Is this a checkout, or a folder made by `cellfree-energy copy`?"""
    return (folder / "notebooks/index.ipynb").exists()


def refuse_committed(folder: Path, departures: str = "") -> None:
    """Keep a run with other settings out of the committed figures."""
    folder = folder.resolve()
    if folder.name == "figures" and is_checkout(folder.parent):
        settings = f"other settings ({departures})" if departures else "other settings"
        raise ValueError(
            f"{folder} holds the committed figures, which a run with {settings} must not "
            "replace; choose another folder, as in: make figures OUT=build/mine"
        )
