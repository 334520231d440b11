"""The conclusions of our own studies as Markdown, computed from their tables."""

from collections.abc import Callable

from .claims import Tables


def headline(tables: Tables) -> str:
    table = tables["search_headline"]
    shares = table.set_index(["panel", "method"])["mean"]
    both = table.query("panel == 'battery_fraction'")["drops"].max()
    lines = [
        f"| of {table['drops'].max()} networks | Algorithm 1 (paper) | search (ours) |",
        "| --- | --- | --- |",
    ]
    for panel, label in {
        "outage": "reported as outages",
        "proven": "solved to a proven global optimum",
        "battery_fraction": f"energy from batteries, on the {both} that both solve",
    }.items():
        cells = (f"{shares[panel, method]:.1%}" for method in ("published", "search"))
        lines.append(f"| {label} | {' | '.join(cells)} |")
    return "\n".join(lines)


FINDINGS: dict[str, Callable[[Tables], str]] = {"headline": headline}
