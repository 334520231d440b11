"""What every experiment notebook shares: checked parameters, sweeps, and saved results."""

import json
import os
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict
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
from ..model.network import Network, check_pilots
from ..model.scenario import Scenario
from ..plots.panel import rendered, single_panel
from ..sweep.cases import Case, NetworkMaker
from ..sweep.stats import as_label, case_columns
from ..sweep.sweep import check_cases, checked_options, sweep
from .caption import add_caption
from .claims import Tables, claims_table
from .outputs import (
    DESTINATION,
    FULL_DROPS,
    outputs,
    refuse_committed,
    refuse_users_files,
    warn_of_preview,
)
from .parameters import (
    HARMLESS,
    RUN_OPTIONS,
    SETTINGS,
    recorded,
    reject_unknown_parameters,
    warn_of_slips,
)
from .record import PACKAGES as PACKAGES
from .record import Values, committed_provenance, compact, departure, describe, environment, merged

FORMATS = ".pdf", ".png"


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

    >>> run, scenario = Experiment.start("mine", {"drops": 2, "seed": 0, "output_dir": "out"})
    >>> table = stats.summarize(run.sweep(grid(scenario, rate=[2, 3])), "outage")
    >>> figure, (ax,) = plots.panels("Outage")
    >>> plots.curves(ax, table, "rate")
    >>> run.save(figure, table)
    Wrote to ...out: mine.csv, mine.pdf, mine.png, mine.provenance.json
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
        self.full_drops = FULL_DROPS  # a study that is too slow for that many may lower it
        self.save_runs = checks.flag("save_runs", save_runs)
        self.save_panels = checks.flag("save_panels", save_panels)
        self._parameters: dict[str, Any] = {}  # those of the notebook, but for the options above
        self._committed = committed_provenance(name)
        self._sweeps: dict[str, Values] = {}  # the record, by the sweeps' names
        self._cases: dict[str, Sequence[Case]] = {}
        self._runs: dict[str, pd.DataFrame] = {}  # kept only if they are to be saved
        self._shown: list[str] = []  # the sweeps behind the next figure
        self._unsaved = False
        self._files: set[str] = set()
        self._announced: set[str] = set()
        self.inputs = [site_plan]
        self.output_dir = None
        if output_dir is not None:
            if not isinstance(output_dir, str | Path) or not str(output_dir):
                checks.refuse("output_dir", "the path of a folder, or None", output_dir)
            self.output_dir = as_path(output_dir)
            self._destination = Path(os.getenv(DESTINATION) or self.output_dir)
            self._check_outputs(outputs(name, self.output_dir))
            self._warn_of_leftovers()

    @classmethod
    def start(
        cls, name: str, parameters: Mapping[str, Any], swept: Collection[str] = (), **usual: Any
    ) -> tuple["Experiment", Scenario]:
        """Read a notebook's `parameters`, its `globals()`, and return its run and its scenario.

        swept: the settings that the notebook varies itself. The scenario leaves them out.
        A parameter `most_drops` limits the networks of a slow study, and counts as a full run.
        usual: has no effect. The notebooks of older releases pass it.
        """
        options = {key: parameters[key] for key in RUN_OPTIONS if key in parameters}
        for key in options.keys() & {"drops", "seed", "save_runs", "save_panels"}:
            options[key] = checks.parse_list(key, options[key])
        warn_of_slips(parameters)
        run = cls(name, **options)
        run._parameters = recorded(name, parameters)
        if "most_drops" in run._parameters:
            run.full_drops = checks.integer("most_drops", run._parameters["most_drops"], 1)
            run.drops = min(run.drops, run.full_drops)
        fixed = {key: parameters[key] for key in SETTINGS if key in parameters and key not in swept}
        return run, run.scenario(**fixed)

    @property
    def cases(self) -> list[Case]:
        return [case for cases in self._cases.values() for case in cases]

    @property
    def departures(self) -> str:
        """How this run differs from the committed experiment, in words. Empty if it does not."""
        changed = self._changes() if "notebook_parameters" in self._committed else {}
        changed = {key: value for key, value in changed.items() if key not in HARMLESS}
        # An edit of the code shows only in the cases. Parameters name their own effects better.
        explained = (*SETTINGS, "variant", "cases") if changed else ()
        in_cases = {key: v for key, v in compact(self._departed()).items() if key not in explained}
        listed = [f"{key} = {as_label(value)}" for key, value in (in_cases | changed).items()]
        return ", ".join([*listed, "a site plan"] if self._plan_in(self._sweeps) else listed)

    def _plan_in(self, sweeps: Collection[str]) -> bool:
        """Is there a site plan, and did not all of these sweeps have networks of their own?"""
        sources = merged(self._sweeps[name] for name in sweeps).get("networks", [None])
        return self.site_plan is not None and None in sources

    def _departed(self) -> Values:
        committed = self._committed.get("sweeps", [])
        return merged(departure(values, committed) for values in self._sweeps.values())

    def _changes(self) -> dict[str, Any]:
        """The parameters that differ from the committed run's, or else from the defaults."""
        usual = asdict(Scenario()) | self._committed.get("notebook_parameters", {})
        return {k: v for k, v in self._parameters.items() if k not in usual or v != usual[k]}

    def _check_outputs(self, paths: Sequence[Path]) -> None:
        check_outputs(paths, self.inputs)
        refuse_users_files(paths, self.name, ours=self._files)

    def _protect_committed(self) -> None:
        if self.output_dir and self.departures:
            refuse_committed(self._destination, self.departures)

    def _warn_of_leftovers(self) -> None:
        patterns = [] if self.save_runs else ["_runs.csv"]
        patterns += [] if self.save_panels else ["*_[a-h].pdf", "*_[a-h].png"]
        old = [path.name for end in patterns for path in self._destination.glob(self.name + end)]
        if old:
            message = f"these files in {self._destination} are from an earlier run, not this one"
            warnings.warn(f"{message}: {', '.join(old)}", stacklevel=4)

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
        if self.site_plan and self.site_plan.pilot:
            check_pilots(self.site_plan.pilot, scenario, owner=str(self.inputs[0]))
        return scenario

    def network(self, scenario: Scenario, drop: int) -> Network:
        """The network that this run's sweeps use as number `drop`."""
        return draw_network(scenario, (self.seed, drop), self.site_plan)

    def sweep(
        self, cases: Sequence[Case], networks: NetworkMaker | None = None, name: str = ""
    ) -> pd.DataFrame:
        """`sweep`, with this run's options. It replaces an earlier one of the same `name`.

        So a cell that is run again, edited or not, leaves nothing of its last run behind.
        """
        check_cases(cases)
        values = describe(cases, networks)
        name = name or json.dumps(values)
        self._sweeps[name], self._cases[name] = values, cases
        self._shown = [*self._shown, name] if self._unsaved else [name]
        self._unsaved = True
        self._protect_committed()
        source = {"networks": networks} if networks else {"site_plan": self.site_plan}
        runs = sweep(cases, self.drops, self.seed, **self.options | source)
        if self.save_runs:
            self._runs[name] = runs.copy()
        return runs

    def path(self, ending: str) -> Path:
        """NAME + `ending` in `output_dir`, for a file that the provenance then lists."""
        if self.output_dir is None:
            raise ValueError("this run saves nothing, as output_dir is None")
        self._check_outputs([self.output_dir / (self.name + ending)])
        self._files.add(self.name + ending)
        return self.output_dir / (self.name + ending)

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
        for letter, ax in zip("abcdefgh" if self.save_panels else "", figure.axes, strict=False):
            figures[f"{stem}_{letter}"] = single_panel(ax)
        files = {key + end: rendered(figures[key], end) for key in figures for end in FORMATS}
        for key, rows in {stem: table, **{f"_{key}": more[key] for key in more}}.items():
            if rows is not None:
                files[f"{key}.csv"] = _csv(rows, "%.8g")
        self._write(files, self.output_dir)

    def save_tables(self, **tables: pd.DataFrame) -> None:
        """Write tables that belong to no figure, as NAME_KEY.csv."""
        if self.output_dir:
            files = {f"_{key}.csv": _csv(rows, "%.8g") for key, rows in tables.items()}
            self._write(files, self.output_dir)

    def _write(self, files: dict[str, bytes], folder: Path) -> None:
        """Write these files, given by their endings, with the runs and the provenance."""
        self._protect_committed()
        if not self._announced and DESTINATION not in os.environ:
            warn_of_preview(folder, self.drops, self.seed, self.full_drops)
        if self._runs:
            files["_runs.csv"] = _csv(self._all_runs(), None)
        paths = {self.path(ending): content for ending, content in files.items()}
        provenance = self.path(".provenance.json")
        paths[provenance] = json.dumps(self._provenance(), indent=1).encode() + b"\n"
        write_together(paths)
        names = {path.name for path in paths} | (self._files - self._announced)
        self._announced |= names
        print(f"Wrote to {self._destination.resolve()}: {', '.join(sorted(names))}")

    def _caption(self, figure: Figure, table: pd.DataFrame | None, remark: str) -> None:
        self._unsaved = False
        marks = ["PREVIEW."] if table is not None and self.drops < self.full_drops else []
        if self.departures:
            marks.append(f"OWN SETTINGS: {self.departures}.")
        shown = merged(self._sweeps[name] for name in self._shown)
        drawn = "random networks" if None in shown.get("networks", [None]) else "own networks"
        drawn = "draws of a site" if self._plan_in(self._shown) else drawn
        if self.drops == 1:
            drawn = drawn.replace("networks", "network").replace("draws", "draw")
        sample = "" if table is None else f"{self.drops} {drawn}, seed {self.seed}"
        add_caption(figure, " ".join(marks), shown, sample, remark)

    def _all_runs(self) -> pd.DataFrame:
        """The rows of all sweeps so far, each with its sweep's number."""
        sweeps = [runs.assign(sweep=i) for i, runs in enumerate(self._runs.values())]
        rows = pd.concat(sweeps)
        first = ["sweep", *(name for runs in sweeps for name in case_columns(runs))]
        return rows[list(dict.fromkeys([*first, *rows]))]

    def _provenance(self) -> dict[str, Any]:
        return {
            "format": 1,
            "figure": self.name,
            "drops": self.drops,
            "seed": self.seed,
            "parameters": compact(merged(self._sweeps.values())),
            "site_plan": asdict(self.site_plan)
            if self.site_plan and self._plan_in(self._sweeps)
            else None,
            **environment(),
            "notebook_parameters": self._parameters,
            "changes": self._changes(),
            "departures": self.departures,
            "files": sorted(self._files),
            "sweeps": [{"values": values} for values in self._sweeps.values()],
        }
