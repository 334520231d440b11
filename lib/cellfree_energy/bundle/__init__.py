"""The notebooks' side of the library.

experiment   a notebook's run: read this first
parameters   the values that it takes from the notebook
ledger       which of its sweeps have finished
record       what its sweeps solved, and with which code
caption      that in words, under a figure
one_network  the tables of a figure notebook's first section
claims       the paper's claims, and their numbers in one run
readings     the same under each choice that the paper leaves open
runner       `cellfree-energy figures`; export is `cellfree-energy copy`, and verify `make verify`
"""

from pathlib import Path

FULL_DROPS = 500  # the paper's count of networks
FIGURES = ("convergence", "battery_vs_rsi", "se_vs_rsi", "outage")
STUDIES = (
    "battery_free",
    "random_settings",
    "when_it_pays",
    "readings",
    "search",
    "half_duplex",
    "rectifiers_and_beams",
    "energy_sources",
    "sensitivity",
    "antennas",
)

# A wheel carries these folders inside the package. A checkout has them at its root.
PACKAGE = Path(__file__).resolve().parents[1]
HOME = PACKAGE if (PACKAGE / "notebooks").is_dir() else PACKAGE.parents[1]
NOTEBOOKS, EXAMPLES = HOME / "notebooks", HOME / "examples"
MARKER = ".committed"  # only `make figures` and `make studies` write to a folder with this file


def subfolder(name: str) -> str:
    """Where a notebook lies within `notebooks`, and its committed files within `figures`."""
    return "studies" if name in STUDIES else ""


def refuse_committed(folder: Path) -> None:
    if any((one / MARKER).exists() for one in (folder.resolve(), *folder.resolve().parents)):
        raise ValueError(
            f"{folder} holds the committed figures, which only `make figures` and `make studies` "
            "replace, at full size and with no settings. Choose another, such as results/mine"
        )
