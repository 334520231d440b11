"""Text in files: decode it however it was saved, and keep it from turning into a formula."""

import codecs
import re
from typing import Any


def as_text(cell: Any) -> Any:
    """A cell for a CSV. Text that a spreadsheet would run as a formula gets a leading quote."""
    risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if risky and not re.fullmatch(r"-[\d.]+(e[+-]?\d+)?", cell) else cell


def as_markdown(text: str) -> str:
    """One line that Markdown shows as it is. An underscore within a word means nothing to it."""
    active = r"[&<>\[\]*`$\\|~]|(?<![^\W_])_|_(?![^\W_])"
    return re.sub(active, lambda match: f"&#{ord(match[0])};", " ".join(text.split()))


def decode(content: bytes) -> str:
    """Follow a byte-order mark, recognize UTF-16 without one, and otherwise try UTF-8.

    The rest is read as Windows-1252. The code page may be another, but all that the readers use
    is ASCII, on which they agree.
    """
    start = content[:400]
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    else:
        encoding = "utf-8"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise ValueError(
                f"the file starts as {encoding.upper()} text, but is damaged"
            ) from None
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return text.replace("\ufeff", "").rstrip("\x1a")


def is_bare_matrix(content: bytes) -> bool:
    """Does the file start like a matrix of numbers, as savetxt, writematrix or save writes it?"""
    start = content[:4096].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff").lower()
    only_numbers = not re.sub(rb"inf|nan|[\s\d.,;e+\[\]-]", b"", start)
    return content.startswith(b"\x93NUMPY") or (
        only_numbers and bool(re.search(rb"\d[\s,;]+[-\d]", start))
    )
