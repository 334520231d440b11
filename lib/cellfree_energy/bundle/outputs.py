"""The files that an experiment writes, known before it runs so that they can be checked."""

import warnings
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

# A notebook that writes to a staging folder finds its files' final folder in this variable.
DESTINATION = "CELLFREE_DESTINATION"
# Beside NAME.pdf and so on, an experiment writes NAME_PART.pdf and so on.
PARTS = {
    "convergence": ["iterations"],
    "battery_vs_rsi": ["ap_power"],
    "search": [
        *("map", "distribution", "headline", "proof", "start", "watts", "pilots"),
        *("saving", "saving_table", "proof_table"),
    ],
    "half_duplex": ["map", "watts"],
    "outage": ["battery"],
    "rectifiers_and_beams": ["coherent", "watts"],
    "energy_sources": ["change", "watts", "self_table"],
    "sensitivity": ["pilots", "second_look", "pilots_watts", "pilots_table"],
    "antennas": ["max_min", "free_rate", "watts", "max_min_table"],
    "site_plan": ["map", "network", "result"],
}


def outputs(name: str, folder: Path) -> Iterator[Path]:
    """Every file that the experiment may write to `folder`."""
    stems = ["", *(f"_{part}" for part in PARTS.get(name, ()))]
    paths = [folder / f"{name}.provenance.json"]
    for stem in stems:
        paths += (folder / f"{name}{stem}.{end}" for end in ("pdf", "png", "csv", "json"))
        paths += optional_outputs(name, stem, folder)
    return iter(dict.fromkeys(paths))


def optional_outputs(name: str, stem: str, folder: Path) -> Iterator[Path]:
    """What `save_runs` and `save_panels` add to the figure NAME + `stem`."""
    yield folder / f"{name}_runs.csv"
    for panel in "abcdefgh":
        yield from (folder / f"{name}{stem}_{panel}.{end}" for end in ("pdf", "png"))


def warn_of_leftovers(possible: Iterable[Path], written: Collection[Path]) -> None:
    if old := [path for path in possible if path not in written and path.exists()]:
        names = ", ".join(path.name for path in old)
        message = f"these files in {old[0].parent} are from an earlier run, and not this one"
        warnings.warn(f"{message}: {names}", stacklevel=3)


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
