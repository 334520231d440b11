"""The notebooks' side of the library.

The files here are what a notebook calls, starting with experiment.py. claims/ judges the paper's
claims, and commands/ runs the notebooks.
"""

from pathlib import Path

FIGURES = ("convergence", "battery_vs_rsi", "se_vs_rsi", "outage")
STUDIES = (
    "battery_free",
    "random_settings",
    "when_it_pays",
    "readings",
    "search",
    "half_duplex",
    "rectifiers_and_beams",
    "threshold",
    "energy_sources",
    "sensitivity",
    "antennas",
)

# A wheel carries these folders inside the package. A checkout has them at its root.
PACKAGE = Path(__file__).resolve().parents[1]
HOME = PACKAGE if (PACKAGE / "notebooks").is_dir() else PACKAGE.parents[1]
NOTEBOOKS, EXAMPLES = HOME / "notebooks", HOME / "examples"
