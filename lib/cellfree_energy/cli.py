"""The `cellfree-energy` command. Heavy imports wait until a command needs them."""

import argparse
import os
import re
import signal
import sys
import warnings
from collections.abc import Sequence
from dataclasses import asdict, fields
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from . import __version__
from .bundle import FIGURES, FULL_DROPS, STUDIES
from .model import checks
from .model.scenario import Scenario


def _value(text: str) -> Any:
    """A number if it reads as one. Anything else is for the setting's own check to judge."""
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    return text


def _seed(text: str) -> Any:
    return [_value(part) for part in text.split(",")] if "," in text else _value(text)


def _add_settings(command: argparse.ArgumentParser, note: str) -> None:
    """A flag for each field of `Scenario`. Only those that are given appear in the arguments."""
    settings = command.add_argument_group("scenario", note)
    for setting in fields(Scenario):
        how: dict[str, Any] = {"type": _value, "metavar": "X"}
        if isinstance(setting.default, bool):
            how = {"action": argparse.BooleanOptionalAction}
        settings.add_argument(
            "--" + setting.name.replace("_", "-"),
            default=argparse.SUPPRESS,
            help=f"default: {setting.default} {setting.metadata['unit'].replace('·', '*')}",
            **how,
        )


def _settings(args: argparse.Namespace) -> dict[str, Any]:
    given = [field.name for field in fields(Scenario) if field.name in args]
    return {name: checks.parse_list(name, getattr(args, name)) for name in given}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="cellfree-energy",
        description="Battery use in wireless-powered cell-free systems with self-energy recycling.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    solve = command("solve", "Find the allocation that uses the least battery on one network.")
    solve.set_defaults(run=_solve)
    option = solve.add_argument
    option("file", nargs="?", help=".json, .npz, .mat, or a site plan as .csv (default: random)")
    option("--seed", type=_seed, default=0, help="0,17 is network 17 of the sweeps with seed 0 (0)")
    option(
        "--method",
        default="search",
        help="search (ours, the default), published, global, batteries or best_time_switching",
    )
    option(
        "--gap", type=_value, default=0.01, help="for global: a share of the users' power (0.01)"
    )
    option("--max-nodes", type=_value, default=2000, metavar="N", help="for global: its cap (2000)")
    option(
        "--limit-of",
        metavar="SETTING",
        help="push rate, ap_total_max_w, circuit_power_w or rsi_db as far as no battery is needed",
    )
    option("--spend-surplus", action="store_true", help="then raise the lowest rate")
    option("--json", action="store_true", help="print one JSON object instead of a table")
    option("--out", metavar="FILE", help="also save the result as .json, .csv or .mat")
    option("--save-network", metavar="FILE", help="also save the network as .json, .npz or .mat")
    _add_settings(solve, "A value for each user or AP is written '[2, 2.5]'.")

    figures = command("figures", "Run the packaged notebooks, and save their figures and tables.")
    figures.set_defaults(run=_figures)
    option = figures.add_argument
    option("names", nargs="*", metavar="NAME", help=f"from: {', '.join(FIGURES + STUDIES)}")
    option("--out", required=True, type=Path, metavar="DIR", help="the folder to write to")
    option("--studies", action="store_true", help="run our studies, not the paper's four figures")
    option(
        "--drops",
        type=_value,
        default=FULL_DROPS,
        metavar="N",
        help="networks (default: %(default)s)",
    )
    option("--seed", type=_value, default=0, help="for the random networks (default: 0)")
    option("--workers", type=_value, metavar="N", help="processes (default: every core)")
    option("--no-cache", dest="cache", action="store_false", help="recompute everything")
    option("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    option("--site-plan", metavar="CSV", help="keep these positions, and draw only the gains")
    option("--save-runs", action="store_true", help="also save one row for each network")
    option("--save-panels", action="store_true", help="also save each panel alone")
    _add_settings(
        figures,
        "A figure keeps its own value of a setting that is not given. One that it sweeps takes a "
        "list, such as '[-100, -90]'. The caption names what differs from the paper.",
    )

    summary = "Copy the notebooks, examples and docs to a folder, and keep any that you edited."
    copy = commands.add_parser("copy", help=summary, description=summary)
    copy.set_defaults(run=_copy)
    copy.add_argument("folder", type=Path, metavar="DIR")
    return parser


def _solve(args: argparse.Namespace) -> None:
    from . import draw_network, find_limit, load_network, save_network, solve
    from .files.containers import WRITERS
    from .files.paths import check_outputs, file_type, write_atomically
    from .files.results import RESULTS, result_bytes

    scenario = Scenario(**_settings(args))
    result_type = args.out is not None and file_type(args.out, RESULTS)
    network_type = args.save_network is not None and file_type(args.save_network, WRITERS)
    check_outputs(filter(None, [args.out, args.save_network]), [args.file])
    if args.file is None:
        network = draw_network(scenario, args.seed)
    else:
        network = load_network(args.file, scenario, args.seed)
    options = {name: getattr(args, name) for name in ("spend_surplus", "gap", "max_nodes")}
    if args.limit_of is None:
        result = solve(network, scenario, args.method, **options)
    else:
        setting = args.limit_of.replace("-", "_")
        result = find_limit(network, scenario, setting, args.method, **options)
    settings = asdict(scenario) | {"aps": network.aps, "users": network.users}
    settings |= {"file": args.file, "seed": args.seed, **options, "limit_of": args.limit_of}
    about = {"settings": settings, "version": __version__}
    try:
        if result_type:
            write_atomically(args.out, result_bytes(result, result_type, **about))
        if network_type:
            save_network(network, args.save_network)
    finally:  # neither a full disk nor a closed pipe may lose the other copy
        text = result_bytes(result, ".json", **about).decode() if args.json else str(result)
        print(text.rstrip(), flush=True)


def _figures(args: argparse.Namespace) -> None:
    from .bundle.runner import make_figures
    from .files import load_site_plan
    from .sweep import grid
    from .sweep.sweep import checked_options

    for name in args.names:
        checks.choice("NAME", name, FIGURES + STUDIES)
    options = ("drops", "seed", "workers", "cache", "scheduler")
    parameters = {name: getattr(args, name) for name in options}
    checked_options(**parameters)  # these checks take less time than starting a kernel
    parameters |= {name: getattr(args, name) for name in ("site_plan", "save_runs", "save_panels")}
    if args.site_plan is not None:
        load_site_plan(args.site_plan)
    settings = _settings(args)
    grid(Scenario(), **settings)  # which checks each combination of them
    if args.workers is None:  # which leaves it to each notebook
        del parameters["workers"]
    # A batch system ends a job with SIGTERM, which would leave the kernel computing.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    make_figures(
        args.names or (STUDIES if args.studies else FIGURES), args.out, **parameters, **settings
    )
    print(f"Wrote the figures to {args.out}")


def _copy(args: argparse.Namespace) -> None:
    from .bundle.export import copy_bundle
    from .files.paths import as_path

    folder = as_path(args.folder)
    for kept in copy_bundle(folder):
        print(f"Kept your version of {kept}")
    print(f"The notebooks, examples and docs are in {folder}. To open them, run:\n")
    if not find_spec("jupyterlab"):
        print(f'    "{sys.executable}" -m pip install jupyterlab    (the `lab` extra)')
    print(f'    cd "{folder}"\n    "{sys.executable}" -m jupyterlab notebooks/index.ipynb\n')
    print("Its lib folder is for reading: the notebooks run the installed package.")


def _joined(argv: Sequence[str]) -> list[str]:
    """Write `--flag -1e2` as `--flag=-1e2`, since argparse takes such a number for a flag."""
    joined: list[str] = []
    for word in argv:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-\.?\d", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def main(argv: Sequence[str] | None = None) -> None:
    """Exit with 0 for a result, an outage included, 2 for bad input, and 1 for a failure."""
    parser = _parser()
    args = parser.parse_args(_joined(sys.argv[1:] if argv is None else argv))
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # for terminals without µ
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda text, *_, **__: print(
                f"{parser.prog}: warning: {text}", file=sys.stderr
            )
            args.run(args)
    except MemoryError:
        parser.exit(1, f"{parser.prog}: error: out of memory; use fewer APs, users or workers\n")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else error
        parser.exit(2, f"{parser.prog}: error: {cause}\n")
    except (ValueError, RuntimeError) as error:
        parser.exit(2 if isinstance(error, ValueError) else 1, f"{parser.prog}: error: {error}\n")
    except KeyboardInterrupt:
        advice = " A rerun resumes from the cache." if args.run is _figures and args.cache else ""
        parser.exit(130, f"\nInterrupted.{advice}\n")
