"""Read a site plan from CSV as spreadsheets and people write it, and guess at nothing."""

import csv
import re
import unicodedata
import warnings
from collections.abc import Iterator

from ..model.network import Position, SitePlan
from ..model.scenario import MAX_APS, MAX_USERS
from .site_columns import EMPTY, KINDS, SYNONYMS, column_names
from .site_columns import METRES as METRES

Row = tuple[int, dict[str, str]]  # its number in the file, and its cells by column

FARTHEST_M = 1e8
NO_HEADER = "no row names the columns kind, x and y (in metres)"
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '’])\d{3}(\1\d{3})*((?!\1)[.,]\d*)?")
_TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")


def parse_site_plan(text: str) -> SitePlan:
    """Read a plan, and warn of each column that plays no part in it."""
    lines = re.split(r"\r\n|\r|\n", text)
    try:
        plan, ignored = _parse(lines, synonyms=True)
        cause = ""
    except ValueError as error:
        # A column that only looked like a height or a pilot must not make a good file unreadable.
        try:
            plan, ignored = _parse(lines, synonyms=False)
        except ValueError:
            raise error from None
        cause = f" ({error})"
    if ignored:
        advice = "Only kind, x, y, z (in metres) and pilot are read"
        warnings.warn(
            f"ignoring the site plan's {', '.join(ignored)}{cause}. {advice}", stacklevel=3
        )
    return plan


def has_header(text: str) -> bool:
    try:
        return _find_header(re.split(r"\r\n|\r|\n", text), synonyms=True) is not None
    except ValueError:  # a header with a mistake in it
        return True


def _parse(lines: list[str], synonyms: bool) -> tuple[SitePlan, list[str]]:
    if (found := _find_header(lines, synonyms)) is None:
        first = next(((i, line[:60]) for i, line in enumerate(lines, 1) if line.strip()), None)
        raise ValueError(
            f"{NO_HEADER}, separated by commas, semicolons or tabs; "
            + ("row {} is {!r}".format(*first) if first else "the file is empty")
        )
    start, delimiter, titles, names = found
    header = [name or f"column {i}" for i, name in enumerate(names, 1)]
    rows = list(_rows(lines, start, delimiter, header))
    ignored = [
        f"column {title.strip()!r}" if title.strip() else f"unnamed {key}"
        for title, name, key in zip(titles, names, header, strict=True)
        if not name and (title.strip() or any(cells[key] for _, cells in rows))
    ]
    plan = _plan(rows, delimiter)
    if delimiter == ",":
        _warn_of_aps_with_a_pilot(rows)
    return plan, ignored


def _warn_of_aps_with_a_pilot(rows: list[Row]) -> None:
    """A decimal comma pushes an AP's last number into the one column that an AP leaves empty."""
    for row, cells in rows:
        if KINDS[cells["kind"]] == "ap" and cells.get("pilot", "") not in EMPTY:
            warnings.warn(
                f"row {row} of the site plan gives an AP a pilot, which is ignored. If a decimal "
                "comma has shifted its cells, write a point, or separate the columns by semicolons",
                stacklevel=6,
            )
            return


def _plan(rows: list[Row], delimiter: str) -> SitePlan:
    mark = _decimal_mark(rows, delimiter)

    def number(row: int, column: str, cell: str) -> float:
        try:
            return _number(cell, mark)
        except ValueError as error:
            raise ValueError(f"row {row}: {column} {error}") from None

    nodes: dict[str, list[Position]] = {"ap": [], "user": []}
    pilots: dict[int, int | None] = {}
    for row, cells in rows:
        if (kind := KINDS.get(cells["kind"])) is None:
            raise ValueError(f"row {row}: kind must be 'ap' or 'user'; got {cells['kind']!r}")
        x, y = (number(row, name, cells[name]) for name in "xy")
        z = None if cells.get("z", "") in EMPTY else number(row, "z", cells["z"])
        nodes[kind].append((x, y, z))
        if kind == "user":
            pilot = (
                None if cells.get("pilot", "") in EMPTY else number(row, "pilot", cells["pilot"])
            )
            if pilot is not None and (pilot < 0 or not pilot.is_integer()):
                raise ValueError(f"row {row}: pilot must be a whole number from 0; got {pilot:g}")
            pilots[row] = None if pilot is None else int(pilot)
    for kind, found in nodes.items():
        if not found:
            raise ValueError(f"no row has the kind {kind!r}")
    given = tuple(pilot for pilot in pilots.values() if pilot is not None)
    if 0 < len(given) < len(pilots):
        row = next(row for row, pilot in pilots.items() if pilot is None)
        raise ValueError(f"row {row}: pilot is empty; give one for every user, or for none")
    return SitePlan(tuple(nodes["ap"]), tuple(nodes["user"]), given or None)


def _clean(cell: str) -> str:
    """Fold case, odd spaces and typographic minus signs, and drop a spreadsheet's text marks."""
    cell = re.sub("[\u200b-\u200f\u2060]", "", unicodedata.normalize("NFKC", cell))
    cell = re.sub("[\u2010-\u2013\u2212]", "-", " ".join(cell.split()))
    return cell.strip("\"' ").casefold()


def _find_header(lines: list[str], synonyms: bool) -> tuple[int, str, list[str], list[str]] | None:
    """The first row that names kind, x and y: its number, delimiter, titles and column names."""
    for row, line in enumerate(lines[:100], 1):
        for delimiter in ",;\t|":
            titles = next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True))
            try:
                names = column_names([_clean(title).lstrip("# ") for title in titles], synonyms)
            except ValueError as error:
                raise ValueError(f"row {row}: {error}") from None
            if {"kind", "x", "y"} <= set(names):
                return row, delimiter, titles, names
    return None


def _rows(lines: list[str], start: int, delimiter: str, header: list[str]) -> Iterator[Row]:
    # Spaces after a closing quote are harmless, but the strict reader would refuse them.
    body = (re.sub(rf'" +(?=[{delimiter}]|$)', '"', line) + "\n" for line in lines[start:])
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True, strict=True)
    repeated = SYNONYMS["kind"].split()[:3]  # the header again, as when files were joined
    row, count, first, width = start, 0, 0, 0
    try:
        for row, raw in enumerate(reader, start + 1):
            if not any(raw):
                continue
            cells = [_clean(cell) for cell in raw]
            named = dict.fromkeys(header, "") | dict(zip(header, cells, strict=False))
            comment = named["kind"] not in KINDS and "".join(cells).startswith("#")
            if not any(cells) or comment or named["kind"] in repeated:
                continue
            # Empty cells at the end are padding, unless a decimal comma may have pushed them out.
            first, width = first or row, width or len(cells)
            uneven = (
                delimiter == "," and width != len(cells) and max(width, len(cells)) > len(header)
            )
            if uneven or any(cells[len(header) :]):
                where = first if uneven and width > len(cells) else row
                raise ValueError(
                    f"row {where}: the cells do not line up with the header's {len(header)} "
                    "columns. With decimal commas, separate the columns by semicolons"
                )
            if (count := count + 1) > MAX_APS + MAX_USERS:
                raise ValueError(f"row {row}: the limits are {MAX_APS} APs and {MAX_USERS} users")
            yield row, named
    except csv.Error as error:
        raise ValueError(f"row {row + 1}: check its quotation marks ({error})") from None


def _decimal_mark(rows: list[Row], delimiter: str) -> str | None:
    """The file's decimal mark, which decides how to read 1.234 or 1,234. None if it is unclear."""
    values = [_without_unit(cells.get(name, "")) for _, cells in rows for name in "xyz"]
    found = [re.search(r"([.,])[^.,]*$", v) for v in values if not _TWO_READINGS.fullmatch(v)]
    marks = {match[1] for match in found if match}
    if not marks:
        return "," if delimiter == ";" else "."
    return marks.pop() if len(marks) == 1 else None


def _without_unit(cell: str) -> str:
    return cell.removesuffix("m").rstrip()


def _number(cell: str, mark: str | None) -> float:
    text = _without_unit(cell)
    if match := _TWO_READINGS.fullmatch(text):
        if match[1] != mark:
            whole, decimal = text.replace(match[1], ""), f"{text}0"
            raise ValueError(f"is {cell!r}, which has two readings; write {whole} or {decimal}")
    elif match := _GROUPED.fullmatch(text):
        text = text.replace(match[1], "")
    text = text.replace(",", ".")
    if not _NUMBER.fullmatch(text) or abs(float(text)) > FARTHEST_M:
        got = repr(cell) if cell else "an empty cell"
        raise ValueError(f"must be a number, at most {FARTHEST_M:g} in size; got {got}")
    return float(text)
