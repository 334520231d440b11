"""What every experiment notebook shares: checked parameters, sweeps, and saved results."""

import glob
import json
import os
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..files import load_site_plan
from ..files.paths import FilePath, as_path, check_outputs, write_atomically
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
    csv_bytes,
    outputs,
    refuse_committed,
    warn_of_preview,
)
from .parameters import (
    HARMLESS,
    RUN_OPTIONS,
    SETTINGS,
    as_last_run,
    recorded,
    refuse_if_changed,
    reject_unknown_parameters,
    warn_of_slips,
)
from .record import (
    OWN,
    Values,
    committed_provenance,
    compact,
    describe,
    digest,
    environment,
    merged,
)

FORMATS = ".pdf", ".png"
FEW = 3  # a caption lists up to so many new values of a setting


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
        self.save_runs = checks.flag("save_runs", save_runs)
        self.save_panels = checks.flag("save_panels", save_panels)
        self._parameters: dict[str, Any] = {}  # those of the notebook, but for the options above
        self._committed = committed_provenance(name)
        self.full_drops = self._committed.get("drops", FULL_DROPS)  # fewer are a preview
        self._cell = as_last_run()
        self._sweeps: dict[str, dict[str, Any]] = {}  # the record, by the sweeps' names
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

    @classmethod
    def start(
        cls, name: str, parameters: Mapping[str, Any], swept: Collection[str] = ()
    ) -> tuple["Experiment", Scenario]:
        """Read a notebook's `parameters`, its `globals()`, and return its run and its scenario.

        swept: the settings that the notebook varies itself. The scenario leaves them out.
        A parameter `most_drops` limits the networks of a slow study.
        """
        options = {key: parameters[key] for key in RUN_OPTIONS if key in parameters}
        for key in options.keys() & {"drops", "seed", "save_runs", "save_panels"}:
            options[key] = checks.parse_list(key, options[key])
        warn_of_slips(parameters)
        run = cls(name, **options)
        run._parameters = recorded(name, parameters)
        if "most_drops" in run._parameters:
            most = checks.integer("most_drops", run._parameters["most_drops"], 1)
            run.drops, run.full_drops = min(run.drops, most), run._committed.get("drops", most)
        fixed = {key: parameters[key] for key in SETTINGS if key in parameters and key not in swept}
        return run, run.scenario(**fixed)

    @property
    def cases(self) -> list[Case]:
        return [case for cases in self._cases.values() for case in cases]

    @property
    def departures(self) -> str:
        """How this run differs from the committed experiment, in words. Empty if it does not."""
        changed = self._changes() if "notebook_parameters" in self._committed else {}
        unused = self._decided_by_plan(self._sweeps)
        changed = {key: value for key, value in changed.items() if key not in (*HARMLESS, *unused)}
        known = {one["digest"] for one in self._committed.get("sweeps", []) if "digest" in one}
        edited = [
            name for name, one in self._sweeps.items() if known and one["digest"] not in known
        ]
        # Name the few values that no committed case has. The digest stands for every other edit.
        usual = merged(one["values"] for one in self._committed.get("sweeps", []))
        for key, values in self._values(edited).items():
            new = [value for value in values if value not in usual.get(key, values)]
            if 0 < len(new) <= FEW and OWN not in new and key not in (*unused, "cases"):
                changed.setdefault(key, new if new[1:] else new[0])
        listed = [f"{key} = {as_label(value)}" for key, value in changed.items()]
        if edited:
            listed.append(
                f"other cases ({digest(self._sweeps[name]['digest'] for name in edited)})"
            )
        return ", ".join([*listed, "a site plan"] if unused else listed)

    def _decided_by_plan(self, sweeps: Collection[str]) -> list[str]:
        """What the site plan decides, unless all these sweeps had networks of their own."""
        own = sweeps and all(self._sweeps[name]["values"]["networks"] != [None] for name in sweeps)
        return self.site_plan.decides if self.site_plan and not own else []

    def _values(self, sweeps: Collection[str]) -> Values:
        """The values that each setting took in these sweeps."""
        values = merged(self._sweeps[name]["values"] for name in sweeps)
        if values and self.site_plan and (decided := self._decided_by_plan(sweeps)):
            values |= {name: [OWN] for name in decided}
            values |= {"aps": [len(self.site_plan.aps)], "users": [len(self.site_plan.users)]}
        return values

    def _changes(self) -> dict[str, Any]:
        """The parameters that differ from the committed run's, or else from the defaults."""
        usual = asdict(Scenario()) | self._committed.get("notebook_parameters", {})
        return {k: v for k, v in self._parameters.items() if k not in usual or v != usual[k]}

    def _check_outputs(self, paths: Sequence[Path]) -> None:
        check_outputs(paths, self.inputs)

    def _protect_committed(self) -> None:
        if self.output_dir and self.departures:
            refuse_committed(self._destination, self.departures)

    def _warn_of_leftovers(self, stem: str) -> None:
        """Name the optional files that lie beside this figure, and that this run did not write."""
        patterns = ["_runs.csv", *(f"{glob.escape(stem)}_[a-h]{ending}" for ending in FORMATS)]
        found = (sorted(self._destination.glob(glob.escape(self.name) + end)) for end in patterns)
        if old := [path.name for paths in found for path in paths if path.name not in self._files]:
            message = f"these files in {self._destination} are from an earlier run, not this one"
            warnings.warn(f"{message}: {', '.join(old)}", stacklevel=3)

    def verdicts(self, tables: Tables) -> str:
        """This figure's claims as Markdown, if the run has the settings that they are about."""
        if self.departures:
            settings = self.departures
            return f"**No verdict on the paper.** This run has other settings: {settings}."
        if self.drops < self.full_drops:
            numbers = claims_table(self.name, tables, judged=False)
            return f"**A preview passes no verdict.** These are its numbers.\n\n{numbers}"
        return claims_table(self.name, tables)

    def scenario(self, **settings: Any) -> Scenario:
        """A `Scenario` from notebook parameters, where a list may arrive as the text '[1,2]'."""
        if self.site_plan:
            settings |= {"aps": len(self.site_plan.aps), "users": len(self.site_plan.users)}
        scenario = Scenario(**{name: checks.parse_list(name, v) for name, v in settings.items()})
        scenario.check_users(scenario.users)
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
        refuse_if_changed(self._cell)
        record = describe(cases, networks)
        name = name or record["digest"]
        self._sweeps[name], self._cases[name] = record, cases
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
        refuse_if_changed(self._cell)
        self._protect_committed()
        if not self._files:
            warn_of_preview(self._destination, self.drops, self.seed, self.full_drops)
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
        refuse_if_changed(self._cell)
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
                files[f"{key}.csv"] = csv_bytes(rows, "%.8g")
        self._write(files)
        self._warn_of_leftovers(stem)

    def save_tables(self, **tables: pd.DataFrame) -> None:
        """Write tables that belong to no figure, as NAME_KEY.csv. Row labels become columns."""
        if self.output_dir:
            files = {f"_{key}.csv": csv_bytes(rows, "%.8g") for key, rows in tables.items()}
            self._write(files)

    def _write(self, files: dict[str, bytes]) -> None:
        """Write these files, given by their endings, with the runs and the provenance."""
        if self._runs:
            files["_runs.csv"] = csv_bytes(self._all_runs(), None)
        paths = {self.path(ending): content for ending, content in files.items()}
        provenance = self.path(".provenance.json")
        paths[provenance] = json.dumps(self._provenance(), indent=1).encode() + b"\n"
        for path, content in paths.items():
            write_atomically(path, content)
        names = {path.name for path in paths} | (self._files - self._announced)
        self._announced |= names
        print(f"Wrote to {self._destination.resolve()}: {', '.join(sorted(names))}")

    def _caption(self, figure: Figure, table: pd.DataFrame | None, remark: str) -> None:
        self._unsaved = False
        marks = ["PREVIEW."] if table is not None and self.drops < self.full_drops else []
        if self.departures:
            marks.append(f"OWN SETTINGS: {self.departures}.")
        shown = self._values(self._shown)
        drawn = "random networks" if None in shown.get("networks", [None]) else "own networks"
        drawn = "draws of a site" if self._decided_by_plan(self._shown) else drawn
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
            "parameters": compact(self._values(self._sweeps)),
            "site_plan": asdict(self.site_plan)
            if self.site_plan and self._decided_by_plan(self._sweeps)
            else None,
            **environment(),
            "notebook_parameters": self._parameters,
            "changes": self._changes(),
            "departures": self.departures,
            "files": sorted(self._files),
            "sweeps": list(self._sweeps.values()),
        }
