"""Read a site plan from CSV as spreadsheets and people write it, and guess at nothing."""

import csv
import re
import unicodedata
from collections.abc import Iterator

from ..model.network import Position, SitePlan
from ..model.scenario import MAX_APS, MAX_USERS
from .site_columns import EMPTY, KINDS, METRES, SYNONYMS, Header, read_header
from .variables import ONLY_GAINS

Row = tuple[int, dict[str, str]]  # its number in the file, and its cells by column

FARTHEST_M = 1e8
# Without a unit, no indoor site is narrower or wider than this, and no node is higher.
NARROWEST_M, WIDEST_M, HIGHEST_M = 2, 675, 50
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '’])\d{3}(\1\d{3})*((?!\1)[.,]\d*)?")
_TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")


def parse_site_plan(text: str) -> SitePlan:
    lines = re.split(r"\r\n|\r|\n", text.rstrip("\x1a"))
    start, delimiter, (columns, units) = _find_header(lines)
    keys = [column or f"column {i}" for i, column in enumerate(columns, 1)]
    plan = _plan(list(_rows(lines, start, delimiter, keys)), delimiter, units)
    x, y, z = zip(*plan.aps, *plan.users, strict=True)
    side, top = max(max(x) - min(x), max(y) - min(y)), max(abs(one or 0) for one in z)
    how = "Name the unit in the heading, as in '{} (m)'. It can be m, cm, mm, km or ft"
    if side and not NARROWEST_M <= side <= WIDEST_M and not units.keys() & {"x", "y"}:
        raise ValueError(f"the site is {side:.4g} wide, which is hardly metres. {how.format('x')}")
    if top > HIGHEST_M and "z" not in units:
        raise ValueError(f"a node is {top:.4g} high, which is hardly metres. {how.format('z')}")
    return plan


def _plan(rows: list[Row], delimiter: str, units: dict[str, str]) -> SitePlan:
    mark = _decimal_mark(rows, delimiter)

    def number(row: int, column: str, cell: str) -> float:
        try:
            metres = METRES[units.get(column, "m")]
            return metres * _number(_without_unit(cell) if metres == 1 else cell, mark)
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
        pilot = None if cells.get("pilot", "") in EMPTY else number(row, "pilot", cells["pilot"])
        if kind == "ap" and pilot is not None:
            raise ValueError(
                f"row {row}: an AP has no pilot, so leave that cell empty. If a decimal comma has "
                "shifted the row, write a point, or separate the columns by semicolons"
            )
        if kind == "user":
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
    cell = re.sub("[\u200b-\u200f\u2060\ufeff]", "", unicodedata.normalize("NFKC", cell))
    cell = re.sub("[\u2010-\u2013\u2212]", "-", " ".join(cell.split()))
    return cell.strip("\"' ").casefold()


def _find_header(lines: list[str]) -> tuple[int, str, Header]:
    """The first row that names kind, x and y: its number, its delimiter and what it says."""
    for row, line in enumerate(lines[:100], 1):
        for delimiter in ",;\t|":
            titles = next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True))
            try:
                if header := read_header([_clean(title).lstrip("# ") for title in titles]):
                    return row, delimiter, header
            except ValueError as error:
                raise ValueError(f"row {row}: {error}") from None
    first = next((f"row {i} is {one[:60]!r}" for i, one in enumerate(lines, 1) if one.strip()), "")
    raise ValueError(
        "no row names the columns kind, x and y, separated by commas, semicolons or tabs; "
        f"{first or 'the file is empty'}. Save a spreadsheet as CSV. {ONLY_GAINS}"
    )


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
    text = cell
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
