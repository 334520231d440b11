"""The steps behind the make targets that only make sense in a checkout."""

import argparse
import sys
from pathlib import Path

from ..files.paths import as_path
from . import FIGURES
from .commands.documents import update_documents
from .commands.runner import refresh_notebooks
from .commands.verify import ABSOLUTE, RELATIVE, read_provenance, verify


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m cellfree_energy.bundle")
    parser.add_argument("step", choices=["verify", "documents", "notebooks", "report"])
    parser.add_argument("names", nargs="*")
    parser.add_argument("--folder", type=as_path, default=Path("figures"))
    args = parser.parse_args()
    if args.step == "documents":
        update_documents(Path())
    elif args.step == "notebooks":
        refresh_notebooks(args.names)
    elif args.step == "report":
        from .commands.report import write_report  # needs the report extra

        print(f"Open {write_report(Path(), args.folder)}")
    elif found := verify(args.names or FIGURES, args.folder):
        sys.exit("\n".join([*found, f"verify FAILED: {len(found)} differences"]))
    else:
        for name in args.names or FIGURES:
            saved = read_provenance(name, args.folder)
            settings = f", own settings: {saved['departures']}" if saved.get("departures") else ""
            print(f"{name}: {saved['drops']} networks, seed {saved['seed']}{settings}")
        print(
            f"verified: every value agrees to {RELATIVE:g} of itself + {ABSOLUTE:g} of the largest"
        )


if __name__ == "__main__":
    try:
        main()
    except (OSError, RuntimeError, ValueError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        print("\nInterrupted.", file=sys.stderr)
        sys.exit(130)
