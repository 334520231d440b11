"""Running the notebooks, and checking their results and the paper's claims."""

FIGURES = ("convergence", "battery_vs_rsi", "se_vs_rsi", "outage")
STUDIES = ("search",)
