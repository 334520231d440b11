"""What every experiment notebook shares: declared parameters, sweeps, and saved results."""

import json
from collections.abc import Collection, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..files import load_site_plan
from ..files.paths import FilePath, as_path, check_outputs, write_atomically
from ..files.text import as_text
from ..model import checks
from ..model.channel import draw_network
from ..model.network import Network, check_pilots
from ..model.scenario import SETTINGS, Scenario
from ..plots.panel import rendered, single_panel
from ..sweep.cases import Case, NetworkMaker
from ..sweep.stats import case_columns
from ..sweep.sweep import check_cases, checked_options, sweep
from . import FULL_DROPS, refuse_committed
from .caption import add_caption, in_words
from .claims import Tables, claims_table
from .ledger import Ledger
from .parameters import RUN_OPTIONS, Parameters
from .record import OWN, as_json, departures, describe, environment, merged

FORMATS = ".pdf", ".png"
LEDGER = "_sweeps_of_the_last_run"  # our note in a notebook's namespace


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
        self.name, self.full_drops = name, FULL_DROPS
        self.drops, self.seed, *_ = checked_options(drops, seed, workers, cache, scheduler)
        self.options: dict[str, Any] = {"workers": workers, "cache": cache, "scheduler": scheduler}
        if not isinstance(site_plan, str | Path | None):
            checks.refuse("site_plan", "the path of a CSV file, or None", site_plan)
        self._plan_file = site_plan
        self.site_plan = None if site_plan is None else load_site_plan(site_plan)
        self.save_runs = checks.flag("save_runs", save_runs)
        self.save_panels = checks.flag("save_panels", save_panels)
        self._parameters, self._ledger = Parameters({}, own=()), Ledger()
        self._unnamed: list[Any] = []  # the arguments of each sweep that has no name
        self._runs: dict[str, pd.DataFrame] = {}  # kept only if they are to be saved
        self._files: set[str] = set()
        self.output_dir = None
        if output_dir is not None:
            if not isinstance(output_dir, str | Path) or not str(output_dir):
                checks.refuse("output_dir", "the path of a folder, or None", output_dir)
            self.output_dir = as_path(output_dir)
            refuse_committed(self.output_dir)
            self.path(".provenance.json")

    @classmethod
    def start(
        cls,
        name: str,
        parameters: dict[str, Any],
        swept: Collection[str] = (),
        own: Collection[str] | None = None,
        decides: Collection[str] = (),
        full_drops: int = FULL_DROPS,
    ) -> tuple["Experiment", Scenario]:
        """Read a notebook's `parameters`, its `globals()`, and return its run and its scenario.

        Those are the arguments above, the settings of `Scenario`, and the notebook's own names.
        Any later use of the run stops if one of them has changed.

        swept: the settings that the notebook varies itself. The scenario leaves them out.
        own: the notebook's own names, beside which any other is refused. None takes them all.
        decides: the settings that a study chooses itself, and so refuses.
        full_drops: a run with fewer networks is a preview. An own `most_drops` limits them.
        """
        given = Parameters(parameters, own)
        values = given.values
        for key in decides:
            if values.get(key, usual := getattr(Scenario, key, None)) != usual:
                raise ValueError(f"the study {name} decides {key} itself, so it cannot be given")
        run = cls(name, **{key: values[key] for key in RUN_OPTIONS if key in values})
        run._parameters, run.full_drops = given, full_drops
        run._ledger = parameters[LEDGER] = Ledger(parameters.get(LEDGER))
        most = checks.integer("most_drops", values.get("most_drops", run.drops), 1)
        run.drops = min(run.drops, most)
        fixed = {key: values[key] for key in SETTINGS if key in values and key not in swept}
        return run, run.scenario(**fixed)

    @property
    def departures(self) -> str:
        """What the finished sweeps have that the paper does not, as a caption lists it."""
        sweeps = list(self._ledger.finished.values())
        plan = ["a site plan"] * any(OWN in one["site_plan"] for one in sweeps)
        return ", ".join(in_words(departures(sweeps)) + plan)

    def verdicts(self, tables: Tables) -> str:
        """This run's numbers for the figure's claims, as Markdown. The docs pass the verdicts."""
        self._parameters.refuse_if_changed()
        self._ledger.for_saving("the claims")
        page = "[docs/claims.md](../docs/claims.md) has the verdicts on the paper."
        return f"{claims_table(self.name, tables)}\n\nThese numbers are from this run. {page}"

    def scenario(self, **settings: Any) -> Scenario:
        """A `Scenario` from notebook parameters, where a list may arrive as the text '[1,2]'."""
        self._parameters.refuse_if_changed()
        if self.site_plan:
            settings |= {"aps": len(self.site_plan.aps), "users": len(self.site_plan.users)}
        scenario = Scenario(**{name: checks.parse_list(name, v) for name, v in settings.items()})
        scenario.check_lists(scenario.aps, scenario.users)
        if self.site_plan and self.site_plan.pilot:
            check_pilots(self.site_plan.pilot, scenario, owner=str(self._plan_file))
        return scenario

    def network(self, scenario: Scenario, drop: int) -> Network:
        """The network that this run's sweeps use as number `drop`."""
        self._parameters.refuse_if_changed()
        number = checks.integer("example, the number of a network,", drop, 0)
        return draw_network(scenario, (self.seed, number), self.site_plan)

    def settings_of(self, scenario: Scenario, drop: int) -> str:
        """One network's seed and operating point, and what else differs from the paper."""
        values = describe([Case(scenario, "search")], None, self.site_plan)
        named = {name: values[name] for name in ("rate", "rsi_db")} | departures([values])
        return ", ".join([f"seed = ({self.seed}, {drop})", *in_words(named)])

    def sweep(
        self, cases: Sequence[Case], networks: NetworkMaker | None = None, name: str = ""
    ) -> pd.DataFrame:
        """`sweep`, with this run's options. It replaces an earlier one of the same `name`.

        So a cell that is run again, edited or not, leaves nothing of its last run behind.
        """
        if not name:
            if (cases, networks) not in self._unnamed:
                self._unnamed.append((cases, networks))
            name = f"number {self._unnamed.index((cases, networks)) + 1}"
        self._ledger.finished.pop(name, None)
        if name not in self._ledger.begun:
            self._ledger.begun.append(name)
        self._parameters.refuse_if_changed()
        check_cases(cases)
        plan = None if networks else self.site_plan
        runs = sweep(
            cases, self.drops, self.seed, **self.options, site_plan=plan, networks=networks
        )
        self._ledger.finished[name] = describe(cases, networks, plan)
        if self.save_runs:
            self._runs[name] = runs.copy()
        return runs

    def path(self, ending: str) -> Path:
        """NAME + `ending` in `output_dir`, for a file that the provenance then lists."""
        if self.output_dir is None:
            raise ValueError("this run saves nothing, as output_dir is None")
        self._parameters.refuse_if_changed()
        check_outputs([path := self.output_dir / (self.name + ending)], [self._plan_file])
        self._files.add(path.name)
        return path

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
        self._parameters.refuse_if_changed()
        stem = f"_{part}" if part else ""
        sweeps = [] if table is None else self._ledger.for_saving(stem)
        preview = table is not None and self.drops < self.full_drops
        add_caption(figure, sweeps, self.drops, self.seed, preview, remark)
        if self.output_dir is None:
            return
        figures = {stem: figure}
        for letter, ax in zip("abcdefgh" if self.save_panels else "", figure.axes, strict=False):
            figures[f"{stem}_{letter}"] = single_panel(ax)
        pictures = {key + end: rendered(figures[key], end) for key in figures for end in FORMATS}
        self._write(pictures, {stem: table} | {f"_{key}": rows for key, rows in more.items()})

    def save_tables(self, **tables: pd.DataFrame) -> None:
        """Write tables that belong to no figure, as NAME_KEY.csv. Row labels become columns."""
        self._parameters.refuse_if_changed()
        self._ledger.for_saving(" and ".join(tables))
        if self.output_dir:
            self._write({}, {f"_{key}": rows for key, rows in tables.items()})

    def _write(self, files: dict[str, bytes], tables: dict[str, Any]) -> None:
        """Write these, given by their endings, with the runs so far and the provenance."""
        files |= {f"{k}.csv": _csv(v, "%.8g") for k, v in tables.items() if v is not None}
        if sweeps := [runs.assign(sweep=i) for i, runs in enumerate(self._runs.values())]:
            rows, first = pd.concat(sweeps), [name for one in sweeps for name in case_columns(one)]
            files["_runs.csv"] = _csv(rows[list(dict.fromkeys(["sweep", *first, *rows]))])
        paths = {self.path(ending): content for ending, content in files.items()}
        provenance = self.path(".provenance.json")
        paths[provenance] = json.dumps(self._provenance(), indent=1).encode() + b"\n"
        for path, content in paths.items():
            write_atomically(path, content)
        print(f"Wrote to {path.parent.resolve()}: {', '.join(sorted(one.name for one in paths))}")

    def _provenance(self) -> dict[str, Any]:
        sweeps = list(self._ledger.finished.values())
        given = {k: v for k, v in self._parameters.values.items() if k not in RUN_OPTIONS}
        return {
            "format": 1,
            "figure": self.name,
            "drops": self.drops,
            "seed": self.seed,
            "parameters": {k: v if v[1:] else v[0] for k, v in merged(sweeps).items()},
            "site_plan": self.site_plan and asdict(self.site_plan),
            **environment(),
            "notebook_parameters": as_json(asdict(Scenario()) | given),
            "departures": self.departures,
            "files": sorted(self._files),
            "sweeps": [{"values": values} for values in sweeps],
        }


def _csv(table: pd.DataFrame, float_format: str | None = None) -> bytes:
    """A table with its row labels, unless they only count the rows. All text stays text."""
    table = pd.DataFrame(table)  # a Series too
    if any(table.index.names) or table.index.dtype.kind not in "iu":
        table = table.reset_index(allow_duplicates=True)
    titles = (" ".join(map(str, name)).strip() if type(name) is tuple else name for name in table)
    columns = [one.map(as_text) if one.dtype.kind == "O" else one for _, one in table.items()]
    table = pd.concat(columns, axis=1).set_axis([as_text(str(name)) for name in titles], axis=1)
    return table.to_csv(index=False, float_format=float_format, lineterminator="\n").encode()
