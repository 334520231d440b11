"""Running the notebooks, and checking their results and the paper's claims."""

from pathlib import Path

FIGURES = ("convergence", "battery_vs_rsi", "se_vs_rsi", "outage")
STUDIES = ("search", "rectifiers_and_beams", "energy_sources", "sensitivity")

# A wheel carries these folders inside the package. A checkout has them at its root.
PACKAGE = Path(__file__).resolve().parents[1]
HOME = PACKAGE if (PACKAGE / "notebooks").is_dir() else PACKAGE.parents[1]
NOTEBOOKS, EXAMPLES = HOME / "notebooks", HOME / "examples"


def refuse_committed(folder: Path) -> None:
    """Keep a run with other settings out of the `figures` folder of a checkout, or of a copy."""
    folder = folder.expanduser().resolve()
    if folder.name == "figures" and (folder.parent / "notebooks/index.ipynb").exists():
        raise ValueError(
            f"{folder} holds the committed figures, which a run with other settings must not "
            "replace; choose another folder"
        )
