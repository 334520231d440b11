"""Text in files: decode it however it was saved, and keep it from turning into a formula."""

import re
from typing import Any

import charset_normalizer


def as_text(cell: Any) -> Any:
    """A cell for a CSV. Text that a spreadsheet would run as a formula gets a leading quote."""
    risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if risky and not re.fullmatch(r"-[\d.]+(e[+-]?\d+)?", cell) else cell


def decode(content: bytes) -> str:
    text = charset_normalizer.from_bytes(content).best()
    if text is None:
        raise ValueError("this is not text. If it is a spreadsheet, save it as CSV")
    return str(text)
