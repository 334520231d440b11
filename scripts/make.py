"""The steps behind the make targets that only make sense in a checkout."""

import argparse
import signal
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import nbformat
from documents import update_documents

from cellfree_energy.bundle import FIGURES, FULL_DROPS, HOME, NOTEBOOKS, STUDIES, subfolder
from cellfree_energy.bundle.runner import execute, make_figures
from cellfree_energy.bundle.verify import ABSOLUTE, RELATIVE, compare, read_provenance, verify
from cellfree_energy.files.paths import as_path, write_atomically
from cellfree_energy.model import checks

AGREES = f"every value agrees to {RELATIVE:g} of itself + {ABSOLUTE:g} of the largest"


def rebuild(names: Sequence[str], scheduler: str | None) -> None:
    """Replace committed figures by a full run, and say whether their numbers stay the same."""
    with tempfile.TemporaryDirectory() as scratch:
        fresh = Path(scratch)
        make_figures(names, fresh, drops=FULL_DROPS, seed=0, site_plan=None, scheduler=scheduler)
        for name in names:
            folder = HOME / "figures" / subfolder(name)
            old, found = [], ["there were none"]
            if (folder / f"{name}.provenance.json").exists():
                old, found = read_provenance(name, folder)["files"], compare(name, folder, fresh)
            new = read_provenance(name, fresh)["files"]
            for file in [*new, f"notebooks/{name}.ipynb"]:
                write_atomically(folder / file, (fresh / file).read_bytes())
            for file in set(old) - set(new):
                (folder / file).unlink(missing_ok=True)
            if found:
                print(f"{name}: the numbers DIFFER from those that they replace")
                print(*(f"  {line}" for line in dict.fromkeys([*found[:3], found[-1]])), sep="\n")
            else:
                print(f"{name}: the numbers agree with those that they replace")
    update_documents(HOME)


def verify_all(names: Sequence[str], out: Path) -> None:
    found = []
    for name in names:
        folder = out if (out / f"{name}.provenance.json").exists() else out / subfolder(name)
        saved = read_provenance(name, folder)
        networks = f"{saved['drops']} networks, seed {saved['seed']}"
        print(f"{name}: {networks}. {saved.get('departures', '')}")
        found += verify(name, folder)
    if found:
        sys.exit("\n".join([*found, f"verify FAILED: {len(found)} differences"]))
    print(f"verified: {AGREES}")


def refresh_notebooks(names: Sequence[str]) -> None:
    """Execute the named notebooks, or all, in place and with their own parameters."""
    named = [NOTEBOOKS / subfolder(name) / f"{name}.ipynb" for name in names]
    for path in named or sorted([*NOTEBOOKS.glob("*.ipynb"), *NOTEBOOKS.glob("studies/*.ipynb")]):
        print(path.stem, flush=True)
        write_atomically(path, (nbformat.writes(execute(path, {})) + "\n").encode())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("step", choices=["figures", "studies", "verify", "notebooks", "report"])
    parser.add_argument("names", nargs="*")
    parser.add_argument("--folder", type=as_path, default=HOME / "figures")
    parser.add_argument("--scheduler")
    args = parser.parse_args()
    if args.step == "notebooks":
        refresh_notebooks(args.names)
    elif args.step == "report":
        from report import write_report  # needs the report extra

        print(f"Open {write_report(HOME, args.folder)}")
    else:
        names = [checks.choice("ONLY", name, FIGURES + STUDIES) for name in args.names]
        if args.step == "verify":
            verify_all(names or FIGURES, args.folder)
        else:
            rebuild(names or (STUDIES if args.step == "studies" else FIGURES), args.scheduler)


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the kernel is stopped too
    try:
        main()
    except (OSError, RuntimeError, ValueError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        print("\nInterrupted. A rerun resumes from the cache.", file=sys.stderr)
        sys.exit(130)
