"""What every experiment notebook shares: checked parameters, sweeps, and saved results."""

import json
import platform
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..files import FilePath, load_site_plan
from ..files.atomic import write_together
from ..files.paths import as_path, check_outputs
from ..files.text import as_text
from ..model import checks
from ..model.channel import draw_network
from ..model.network import Network
from ..model.scenario import Scenario
from ..optimize.evaluation import method_name
from ..plots.panel import alone, rendered
from ..sweep import checked_options, sweep
from ..sweep.cases import Case, NetworkMaker
from ..sweep.stats import as_label, case_columns
from .caption import add_caption
from .claims import Tables
from .outputs import outputs, refuse_committed
from .parameters import RUN_OPTIONS, SETTINGS, overridden, reject_unknown_parameters
from .verdicts import claims_table

FULL_DROPS = 500  # the paper's count. Anything less is labelled as a preview.
PACKAGES = ("cellfree-energy", "numpy", "scipy", "highspy", "cvxpy", "pandas", "matplotlib")


def _csv(table: pd.DataFrame, float_format: str | None) -> bytes:
    text = {name: table[name].map(as_text) for name in table if table[name].dtype.kind == "O"}
    csv = table.assign(**text).to_csv(index=False, float_format=float_format, lineterminator="\n")
    return csv.encode()


class Experiment:
    """One notebook's run. Creating it checks the notebook's parameters, before any computing.

    name: the stem of the saved files.
    output_dir: where `save` writes. With None it writes nothing.
    save_runs: also save one row for each network and case, as NAME_runs.csv.
    save_panels: also save each panel alone, as NAME_a.pdf and so on.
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
        save_runs: bool = False,
        save_panels: bool = False,
    ) -> None:
        reject_unknown_parameters()
        self.name = name
        self.drops, self.seed, *_ = checked_options(drops, seed, workers, cache, scheduler)
        self.options: dict[str, Any] = {"workers": workers, "cache": cache, "scheduler": scheduler}
        if not isinstance(site_plan, str | Path | None):
            checks.refuse("site_plan", "the path of a CSV file, or None", site_plan)
        self.site_plan = None if site_plan is None else load_site_plan(site_plan)
        self.save_runs = checks.flag("save_runs", save_runs)
        self.save_panels = checks.flag("save_panels", save_panels)
        self.changes: dict[str, Any] = {}  # against the experiment as it is committed
        self.cases: list[Case] = []
        self._shown: list[Case] = []  # those of the sweeps behind the next figure
        self._unsaved = False
        self.runs: list[pd.DataFrame] = []
        self.inputs = [site_plan]
        self.output_dir = None
        if output_dir is not None:
            if not isinstance(output_dir, str | Path) or not str(output_dir):
                checks.refuse("output_dir", "the path of a folder, or None", output_dir)
            self.output_dir = as_path(output_dir)
            check_outputs(outputs(name, self.output_dir), self.inputs)

    @classmethod
    def start(
        cls, name: str, parameters: Mapping[str, Any], swept: Collection[str] = (), **usual: Any
    ) -> tuple["Experiment", Scenario]:
        """Read a notebook's `parameters`, its `globals()`, and return its run and its scenario.

        swept: the settings that the notebook varies itself. The scenario leaves them out.
        usual: where the committed experiment departs from the defaults of `Scenario`.
        """
        options = {key: parameters[key] for key in RUN_OPTIONS if key in parameters}
        for key in options.keys() & {"drops", "seed", "save_runs", "save_panels"}:
            options[key] = checks.parse_list(key, options[key])
        run = cls(name, **options)
        fixed = [key for key in SETTINGS if key in parameters and key not in swept]
        scenario = run.scenario(**{key: parameters[key] for key in fixed})
        given, reference = vars(scenario), vars(run.scenario(**usual))
        run.changes = overridden(parameters)
        run.changes |= {key: given[key] for key in fixed if given[key] != reference[key]}
        if run.output_dir and run.departures:
            refuse_committed(run.output_dir)
        return run, scenario

    @property
    def departures(self) -> str:
        """How this run differs from the committed experiment, in words. Empty if it does not."""
        listed = [f"{name} = {as_label(value)}" for name, value in self.changes.items()]
        return ", ".join(listed + ["a site plan"] * bool(self.site_plan))

    def verdicts(self, tables: Tables) -> str:
        """This figure's claims as Markdown, if the run has the settings that they are about."""
        if self.departures:
            return f"**No verdict on the paper.** This run has other settings: {self.departures}."
        if self.drops < FULL_DROPS:
            numbers = claims_table(self.name, tables, judged=False)
            return f"**A preview passes no verdict.** These are its numbers.\n\n{numbers}"
        return claims_table(self.name, tables)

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

    def sweep(self, cases: Sequence[Case], networks: NetworkMaker | None = None) -> pd.DataFrame:
        self.cases += cases
        self._shown = [*(self._shown if self._unsaved else []), *cases]
        self._unsaved = True
        options = self.options | (
            {"networks": networks} if networks else {"site_plan": self.site_plan}
        )
        runs = sweep(cases, self.drops, self.seed, **options)
        if self.save_runs:
            self.runs.append(runs.copy())
        return runs

    def save(
        self,
        figure: Figure,
        table: pd.DataFrame | None,
        part: str = "",
        *,
        remark: str = "",
        **more: pd.DataFrame,
    ) -> None:
        """Caption the figure, and write NAME.pdf, .png, .csv and .provenance.json.

        A notebook's further figures go to NAME_PART, and `more` tables to NAME_KEY.csv. A figure
        without a table shows one network. `remark` is added to the caption.
        """
        self._caption(figure, table, remark)
        if self.output_dir is None:
            return
        # Render everything first, so that a failure leaves all the previous files as they were.
        stem = f"_{part}" if part else ""
        figures = {stem: figure}
        if self.save_panels:
            figures |= {
                f"{stem}_{chr(ord('a') + i)}": alone(ax) for i, ax in enumerate(figure.axes)
            }
        files = {
            name + ending: rendered(one, ending)
            for name, one in figures.items()
            for ending in (".pdf", ".png")
        }
        for name, one in {stem: table, **{f"_{key}": more[key] for key in more}}.items():
            if one is not None:
                files[f"{name}.csv"] = _csv(one, "%.8g")
        if self.runs:
            files["_runs.csv"] = _csv(self._all_runs(), None)
        if self.cases:
            files[".provenance.json"] = json.dumps(self._provenance(), indent=1).encode() + b"\n"
        paths = {self.output_dir / f"{self.name}{end}": content for end, content in files.items()}
        check_outputs(paths, self.inputs)  # a notebook of the user's may have other parts
        write_together(paths)

    def _caption(self, figure: Figure, table: pd.DataFrame | None, remark: str) -> None:
        self._unsaved = False
        warning = "PREVIEW. " * (table is not None and self.drops < FULL_DROPS)
        warning += f"OWN SETTINGS: {self.departures}. " * bool(self.departures)
        drawn = f"{self.drops} {'draws of a site' if self.site_plan else 'random networks'}"
        sample = None if table is None else f"{drawn} (seed {self.seed})"
        add_caption(figure, warning, [case.scenario for case in self._shown], sample, remark)

    def _all_runs(self) -> pd.DataFrame:
        """The rows of all sweeps so far, each with its sweep's number."""
        rows = pd.concat([one.assign(sweep=i) for i, one in enumerate(self.runs)])
        names = dict.fromkeys(["sweep", *(name for one in self.runs for name in case_columns(one))])
        return rows[[*names, *(name for name in rows if name not in names)]]

    def _provenance(self) -> dict[str, Any]:
        settings = [
            asdict(case.scenario)
            | {"method": method_name(case.method), "spend_surplus": case.spend_surplus}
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
            "changes": self.changes,
        }
