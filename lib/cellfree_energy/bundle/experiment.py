"""What every experiment notebook shares: checked parameters, sweeps, and saved results."""

import json
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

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
from ..plots.panel import alone, renderings
from ..sweep.cases import Case, NetworkMaker
from ..sweep.stats import as_label, case_columns
from ..sweep.sweep import check_cases, checked_options, sweep
from .caption import add_caption
from .claims import Tables, claims_table
from .departures import Outline, committed_outlines, departure, edited_lists, outline, settings
from .outputs import DESTINATION, optional_outputs, outputs, refuse_committed, warn_of_leftovers
from .parameters import RUN_OPTIONS, SETTINGS, overridden, reject_unknown_parameters
from .provenance import PACKAGES as PACKAGES
from .provenance import environment

FULL_DROPS = 500  # the paper's count. Anything less is labelled as a preview.


class _Sweep(NamedTuple):
    cases: list[Case]
    outline: Outline
    runs: pd.DataFrame | None  # kept only if they are to be saved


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
    >>> sorted(os.listdir("out"))
    ['mine.csv', 'mine.pdf', 'mine.png', 'mine.provenance.json']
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
        self.changes: dict[str, Any] = {}  # the parameters that differ from the committed ones
        self._swept: dict[str, Any] = {}  # the parameters that the notebook sweeps over
        self._committed = committed_outlines(name)
        self._sweeps: dict[str, _Sweep] = {}
        self._shown: set[str] = set()  # the sweeps behind the next figure
        self._unsaved = False
        self._files: set[str] = set()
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
        run._swept = {key: parameters[key] for key in swept if key in parameters}
        run._protect_committed()
        return run, scenario

    @property
    def cases(self) -> list[Case]:
        return [case for one in self._sweeps.values() for case in one.cases]

    @property
    def runs(self) -> list[pd.DataFrame]:
        return [one.runs for one in self._sweeps.values() if one.runs is not None]

    @property
    def departures(self) -> str:
        """How this run differs from the committed experiment, in words. Empty if it does not."""
        changes = self._in_the_cases() | self._changed_parameters()
        listed = [f"{name} = {as_label(value)}" for name, value in changes.items()]
        return ", ".join([*listed, "a site plan"] if self.site_plan else listed)

    def _in_the_cases(self) -> dict[str, Any]:
        found = (departure(one.outline, self._committed) for one in self._sweeps.values())
        return {name: value for one in found for name, value in one.items()}

    def _changed_parameters(self) -> dict[str, Any]:
        return edited_lists(self._swept, self._in_the_cases()) | self.changes

    def _protect_committed(self) -> None:
        if self.output_dir and self.departures:
            refuse_committed(Path(os.getenv(DESTINATION) or self.output_dir), self.departures)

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

    def sweep(
        self, cases: Sequence[Case], networks: NetworkMaker | None = None, name: str = ""
    ) -> pd.DataFrame:
        """`sweep`, with this run's options. It replaces an earlier one of the same `name`.

        So a cell that is run again, edited or not, leaves nothing of its last run behind.
        """
        check_cases(cases)
        planned = _Sweep(list(cases), outline(cases, networks), None)
        name = name or planned.outline["digest"]
        self._sweeps[name] = planned
        self._shown = {*self._shown, name} if self._unsaved else {name}
        self._unsaved = True
        self._protect_committed()
        source = {"networks": networks} if networks else {"site_plan": self.site_plan}
        runs = sweep(cases, self.drops, self.seed, **self.options | source)
        if self.save_runs:
            self._sweeps[name] = planned._replace(runs=runs.copy())
        return runs

    def path(self, ending: str) -> Path:
        """NAME + `ending` in `output_dir`, for a file that the provenance then lists."""
        if self.output_dir is None:
            raise ValueError("this run saves nothing, as output_dir is None")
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
        self._protect_committed()
        # Render everything first, so that a failure leaves all the previous files as they were.
        stem = f"_{part}" if part else ""
        figures = {stem: figure}
        if self.save_panels:
            figures |= {
                f"{stem}_{chr(ord('a') + i)}": alone(ax) for i, ax in enumerate(figure.axes)
            }
        files = {
            name + ending: content
            for name, one in figures.items()
            for ending, content in renderings(one, ".pdf", ".png").items()
        }
        for name, one in {stem: table, **{f"_{key}": more[key] for key in more}}.items():
            if one is not None:
                files[f"{name}.csv"] = _csv(one, "%.8g")
        if self.runs:
            files["_runs.csv"] = _csv(self._all_runs(), None)
        paths = {self.path(ending): content for ending, content in files.items()}
        if self.cases:
            provenance = self.path(".provenance.json")
            paths[provenance] = json.dumps(self._provenance(), indent=1).encode() + b"\n"
        check_outputs(paths, self.inputs)  # a notebook of the user's may have other parts
        write_together(paths)
        warn_of_leftovers(optional_outputs(self.name, stem, self.output_dir), paths)

    def _caption(self, figure: Figure, table: pd.DataFrame | None, remark: str) -> None:
        self._unsaved = False
        marks = ["PREVIEW."] if table is not None and self.drops < self.full_drops else []
        if self.departures:
            marks.append(f"OWN SETTINGS: {self.departures}.")
        drawn = f"{self.drops} {'draws of a site' if self.site_plan else 'random networks'}"
        sample = None if table is None else f"{drawn} (seed {self.seed})"
        shown = [case.scenario for name in self._shown for case in self._sweeps[name].cases]
        add_caption(figure, " ".join(marks), shown, sample, remark)

    def _all_runs(self) -> pd.DataFrame:
        """The rows of all sweeps so far, each with its sweep's number."""
        rows = pd.concat([one.assign(sweep=i) for i, one in enumerate(self.runs)])
        names = dict.fromkeys(["sweep", *(name for one in self.runs for name in case_columns(one))])
        return rows[[*names, *(name for name in rows if name not in names)]]

    def _provenance(self) -> dict[str, Any]:
        rows = list(map(settings, self.cases))
        names = [*SETTINGS, "method", "spend_surplus"]
        values = {name: list(dict.fromkeys(row[name] for row in rows)) for name in names}
        return {
            "format": 1,
            "figure": self.name,
            "drops": self.drops,
            "seed": self.seed,
            "parameters": {name: v[0] if len(v) == 1 else v for name, v in values.items()},
            "site_plan": self.site_plan and asdict(self.site_plan),
            **environment(),
            "changes": self._changed_parameters(),
            "departures": self.departures,
            "files": sorted(self._files),
            "sweeps": [one.outline for one in self._sweeps.values()],
        }
