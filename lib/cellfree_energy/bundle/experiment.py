"""What every experiment notebook shares: checked parameters, sweeps, and saved results."""

import ast
import difflib
import io
import json
import platform
import sys
from collections.abc import Sequence
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..files import FilePath, load_site_plan
from ..files.atomic import write_atomically
from ..model import checks
from ..model.channel import draw_network
from ..model.network import Network
from ..model.scenario import Scenario
from ..sweep import checked_options, sweep
from ..sweep.cases import Case

FULL_DROPS = 500  # the paper's count. Anything less is labelled as a preview.
PACKAGES = ("cellfree-energy", "numpy", "scipy", "highspy", "cvxpy", "pandas", "matplotlib")


def _assigned(cell: str) -> list[str]:
    nodes = ast.walk(ast.parse(cell))
    return [n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]


def reject_unknown_parameters() -> None:
    """Raise if papermill injected a name that the parameters cell lacks. It only warns itself."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    cells = shell.user_ns["In"] if shell else []
    # papermill's cell comes right after the parameters cell, and starts with this comment.
    injected = [i for i, cell in enumerate(cells) if cell.startswith("# Parameters\n")]
    if not injected or "seed" not in (known := _assigned(cells[injected[-1] - 1])):
        return
    for name in _assigned(cells[injected[-1]]):
        if name not in known:
            close = difflib.get_close_matches(name, known, n=1)
            hint = f" Did you mean {close[0]!r}?" if close else ""
            raise ValueError(f"unknown parameter {name!r}.{hint} Allowed: {', '.join(known)}")


class Experiment:
    """One notebook's run. Creating it checks the notebook's parameters, before any computing.

    name: the stem of the saved files.
    output_dir: where `save` writes. With None it writes nothing.
    The other arguments are those of `sweep`.
    """

    def __init__(
        self,
        name: str,
        drops: int,
        seed: int,
        output_dir: str | Path | None,
        workers: int | None = None,
        cache: bool | str | Path = True,
        scheduler: str | None = None,
        site_plan: FilePath | None = None,
    ) -> None:
        reject_unknown_parameters()
        self.name = name
        self.drops, self.seed, *_ = checked_options(drops, seed, workers, cache, scheduler)
        self.options: dict[str, Any] = {"workers": workers, "cache": cache, "scheduler": scheduler}
        if not isinstance(site_plan, str | Path | None):
            checks.refuse("site_plan", "the path of a CSV file, or None", site_plan)
        self.site_plan = None if site_plan is None else load_site_plan(site_plan)
        self.cases: list[Case] = []
        self.output_dir = None
        if output_dir is not None:
            if not isinstance(output_dir, str | Path) or not str(output_dir):
                checks.refuse("output_dir", "the path of a folder, or None", output_dir)
            self.output_dir = Path(output_dir)
            nearest = next(p for p in (self.output_dir, *self.output_dir.parents) if p.exists())
            if not nearest.is_dir():
                checks.refuse("output_dir", f"a folder, but {nearest} is a file", output_dir)

    def scenario(self, **settings: Any) -> Scenario:
        """A `Scenario` from notebook parameters, where a list may arrive as the text '[1,2]'."""
        if self.site_plan:
            settings |= {"aps": len(self.site_plan.aps), "users": len(self.site_plan.users)}
        scenario = Scenario(**{name: checks.parse_list(name, v) for name, v in settings.items()})
        scenario.rates(scenario.users)
        return scenario

    def network(self, scenario: Scenario, drop: int) -> Network:
        """The network that this run's sweeps use as number `drop`."""
        return draw_network(scenario, (self.seed, drop), self.site_plan)

    def sweep(self, cases: Sequence[Case]) -> pd.DataFrame:
        self.cases += cases
        return sweep(cases, self.drops, self.seed, site_plan=self.site_plan, **self.options)

    def save(
        self, figure: Figure, table: pd.DataFrame | None, part: str = "", **more: pd.DataFrame
    ) -> None:
        """Caption the figure, and write NAME.pdf, .png, .csv and .provenance.json.

        A notebook's further figures go to NAME_PART, and `more` tables to NAME_KEY.csv. A figure
        without a table shows no statistics, so it gets no caption.
        """
        drawn = f"{self.drops} {'draws of a site' if self.site_plan else 'networks'}"
        caption = f"{drawn}, seed {self.seed}; n are averaged. Bands: 95% intervals."
        if table is not None and self.drops < FULL_DROPS:
            figure.supxlabel(f"PREVIEW. {caption}", fontsize=7.5, color="#B00020", weight="bold")
        elif table is not None:
            figure.supxlabel(caption, fontsize=7.5, color="0.3")
        if self.output_dir is None:
            return
        # Render everything first, so that a failure leaves all the previous files as they were.
        stem = f"_{part}" if part else ""
        files = {}
        for kind, metadata in (("pdf", {"CreationDate": None}), ("png", {})):
            buffer = io.BytesIO()
            figure.savefig(buffer, format=kind, dpi=300, metadata=metadata)
            files[f"{stem}.{kind}"] = buffer.getvalue()
        for ending, one in {stem: table, **{f"_{key}": more[key] for key in more}}.items():
            if one is not None:
                text = one.to_csv(index=False, float_format="%.8g", lineterminator="\n")
                files[f"{ending}.csv"] = text.encode()
        if self.cases:
            files[".provenance.json"] = json.dumps(self._provenance(), indent=1).encode() + b"\n"
        for ending, content in files.items():
            write_atomically(self.output_dir / f"{self.name}{ending}", content)

    def _provenance(self) -> dict[str, Any]:
        settings = [
            asdict(case.scenario) | {"method": case.method, "spend_surplus": case.spend_surplus}
            for case in self.cases
        ]
        values = {name: list(dict.fromkeys(one[name] for one in settings)) for name in settings[0]}
        return {
            "format": 1,
            "figure": self.name,
            "drops": self.drops,
            "seed": self.seed,
            "parameters": {name: v[0] if len(v) == 1 else v for name, v in values.items()},
            "site_plan": self.site_plan and asdict(self.site_plan),
            "versions": {"python": platform.python_version()} | {p: version(p) for p in PACKAGES},
        }
