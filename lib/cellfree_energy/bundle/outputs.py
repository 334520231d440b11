"""The files that an experiment writes, known before it runs so that they can be checked."""

from collections.abc import Iterator
from pathlib import Path

# Beside NAME.pdf and so on, an experiment writes NAME_PART.pdf and so on.
PARTS = {
    "convergence": ["iterations"],
    "battery_vs_rsi": ["ap_power"],
    "search": ["map", "distribution", "headline", "proof", "start", "watts", "pilots"],
    "half_duplex": ["map"],
    "outage": ["battery"],
    "rectifiers_and_beams": ["coherent"],
    "energy_sources": ["change"],
    "sensitivity": ["pilots"],
    "antennas": ["max_min"],
    "site_plan": ["map", "network", "result"],
}


def outputs(name: str, folder: Path) -> Iterator[Path]:
    """Every file that the experiment may write to `folder`."""
    yield from (folder / f"{name}{ending}" for ending in (".provenance.json", "_runs.csv"))
    for stem in name, *(f"{name}_{part}" for part in PARTS.get(name, ())):
        yield from (folder / f"{stem}.{ending}" for ending in ("pdf", "png", "csv", "json"))
        yield from (
            folder / f"{stem}_{panel}.{end}" for panel in "abcdefgh" for end in ("pdf", "png")
        )


def is_checkout(folder: Path) -> bool:
    """Is this a checkout, or a folder made by `cellfree-energy copy`?"""
    return (folder / "notebooks/index.ipynb").exists()


def refuse_committed(folder: Path) -> None:
    """Keep a run with other settings out of the committed figures."""
    folder = folder.resolve()
    if folder.name == "figures" and is_checkout(folder.parent):
        raise ValueError(
            f"{folder} holds the committed figures, which a run with other settings must not "
            "replace; choose another folder"
        )
