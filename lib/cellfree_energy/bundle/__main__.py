"""The steps behind the make targets that only make sense in a checkout."""

import argparse
import sys
from pathlib import Path

from . import FIGURES, STUDIES
from .documents import update_documents
from .runner import make_figures, refresh_notebooks
from .verify import ABSOLUTE, RELATIVE, verify


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m cellfree_energy.bundle")
    parser.add_argument("step", choices=["figures", "studies", "verify", "documents", "notebooks"])
    parser.add_argument("names", nargs="*")
    parser.add_argument("--folder", type=Path, default=Path("figures"))
    parser.add_argument("--drops", type=int, default=500)
    parser.add_argument("--scheduler")
    args = parser.parse_args()
    if args.step in ("figures", "studies"):
        default = FIGURES if args.step == "figures" else STUDIES
        make_figures(
            args.names or default, args.folder, drops=args.drops, scheduler=args.scheduler or None
        )
    elif args.step == "documents":
        update_documents(Path())
    elif args.step == "notebooks":
        refresh_notebooks(args.names)
    elif found := verify(args.names or FIGURES, args.folder):
        sys.exit("\n".join([*found, f"verify FAILED: {len(found)} differences"]))
    else:
        print(
            f"verified: every value agrees to {RELATIVE:g} of itself + {ABSOLUTE:g} of the largest"
        )


if __name__ == "__main__":
    main()
