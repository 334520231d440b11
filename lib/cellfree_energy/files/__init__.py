"""Read networks from files."""

import json
from pathlib import Path

from ..network import Network


def load_network(path: str | Path) -> Network:
    """Read a network from JSON, format 1."""
    content = json.loads(Path(path).read_text(encoding="utf-8"))
    if content.pop("format", None) != 1:
        raise ValueError(f"{path}: format must be 1")
    return Network(**content)
