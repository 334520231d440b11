"""Write the defaults of `Scenario` into the notebooks' parameters, so that they have one source."""

import json
from dataclasses import fields
from pathlib import Path

import nbformat

from ...files.paths import write_atomically
from ...model.scenario import Scenario
from ..parameters import assigned

HEADING = "# The other settings of Scenario, at their defaults. help(Scenario) explains each."


def with_settings(parameters: str) -> str:
    """A parameters cell in which HEADING is followed by each setting that is not set above it."""
    own, heading, _ = parameters.partition(HEADING)
    if not heading:
        return parameters
    others = [setting for setting in fields(Scenario) if setting.name not in assigned(own)]
    return "\n".join([own + heading, *(f"{one.name} = {_literal(one.default)}" for one in others)])


def _literal(value: object) -> str:
    if isinstance(value, str):
        return json.dumps(value)
    return f"{value:g}" if isinstance(value, float) else str(value)


def write_settings(path: Path) -> None:
    notebook = nbformat.read(path, 4)
    for cell in notebook.cells:
        if "parameters" in cell.metadata.get("tags", []):
            cell.source = with_settings(cell.source)
    write_atomically(path, (nbformat.writes(notebook) + "\n").encode())
