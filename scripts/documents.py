"""Fill the computed parts of the docs from the committed CSVs.

A computed part stands between `<!-- computed: NAME -->` and `<!-- end -->`. NAME is the stem of a
CSV that a notebook wrote for reading, or `rules` followed by a figure's name.
"""

import json
import re
from pathlib import Path

import pandas as pd

from cellfree_energy.bundle import FIGURES, STUDIES, subfolder
from cellfree_energy.bundle.claims import Tables, claims_table, markdown_table
from cellfree_energy.files.paths import write_atomically

_PART = re.compile(r"(<!-- computed: ([\w ]+) -->\n).*?(<!-- end -->)", re.DOTALL)
INDEX = """# Figures

`make figures` and `make studies` write this folder, and this page with it. A figure comes as PNG
and PDF, a CSV has its points, and a provenance says how it was made.

## The paper's four

{}

## Our studies

{}
"""


def read_tables(folder: Path) -> Tables:
    """Every CSV, by its stem. One that ends in `_table` is for reading, and keeps its digits."""
    return {
        path.stem: pd.read_csv(path, dtype=str if path.stem.endswith("_table") else None)
        for path in folder.rglob("*.csv")
    }


def filled(text: str, tables: Tables) -> str:
    """Return `text` with every computed part as the tables dictate."""

    def fill(match: re.Match[str]) -> str:
        kind, _, figure = match[2].partition(" ")
        if kind == "rules":
            content = claims_table(figure, tables)
        else:
            content = markdown_table(list(tables[kind]), tables[kind].to_numpy().tolist())
        return f"{match[1]}{content}\n{match[3]}"

    return _PART.sub(fill, text)


def documents(root: Path) -> list[Path]:
    return [root / "README.md", root / "CONTRIBUTING.md", *sorted((root / "docs").glob("*.md"))]


def figure_index(root: Path) -> str:
    """The page that lists the figures, with the questions that the notebooks' index gives them."""
    cells = json.loads((root / "notebooks/index.ipynb").read_bytes())["cells"]
    text = "".join(line for cell in cells for line in cell["source"])
    questions = dict(re.findall(r"(?m)^\| \[(\w+)\]\([\w/]+\.ipynb\) \| (.*) \|$", text))

    def row(name: str) -> list[str]:
        stem = Path(subfolder(name), name)
        files = json.loads((root / f"figures/{stem}.provenance.json").read_bytes())["files"]
        pictures_first = sorted(files, key=lambda file: not file.endswith(".png"))
        links = [f"[{file}]({stem.with_name(file)})" for file in pictures_first]
        return [questions[name], f"[{name}](../notebooks/{stem}.ipynb)", ", ".join(links)]

    header = ["question", "notebook", "files"]
    return INDEX.format(*(markdown_table(header, [*map(row, part)]) for part in (FIGURES, STUDIES)))


def update_documents(root: Path) -> None:
    tables = read_tables(root / "figures")
    for path in documents(root):
        old = path.read_text(encoding="utf-8")
        if (new := filled(old, tables)) != old:
            write_atomically(path, new.encode())
    write_atomically(root / "figures/README.md", figure_index(root).encode())
