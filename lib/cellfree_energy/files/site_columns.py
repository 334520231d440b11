"""What the columns, the units and the kinds of a site plan may be called."""

import difflib
import re
from typing import NamedTuple

APS = ["ap", "access point", "accesspoint", "access-point", "access_point", "bs", "base station"]
APS += ["gnb", "trp", "ru", "rru"]
USERS = ["user", "ue", "user equipment", "sta", "station", "ms", "terminal", "client", "device"]
USERS += ["sensor"]
KINDS = dict.fromkeys(APS, "ap") | dict.fromkeys(USERS, "user")
EMPTY = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-")  # in the optional columns
# The names for each column, without spaces or underscores, the most telling first
SYNONYMS = {
    "kind": "kind type nodetype nodekind devicetype role class category node device",
    "x": "x xpos posx xposition positionx xcoord xcoordinate easting",
    "y": "y ypos posy yposition positiony ycoord ycoordinate northing",
    "z": "z zpos posz zposition positionz zcoord zcoordinate height antennaheight "
    "mountingheight h elevation altitude alt",
    "pilot": "pilot pilots pilotindex pilotidx pilotid pilotnumber pilotno pilotnr pilotnum "
    "pilotsequence pilotassignment pilotgroup",
}
COLUMN_OF = {word: column for column, words in SYNONYMS.items() for word in words.split()}
NO_SLIPS = ("weight", "latitude")  # words of their own, though they nearly spell one of ours
METRES = {"m": 1, "cm": 0.01, "mm": 0.001, "km": 1000, "ft": 0.3048, "feet": 0.3048}
METRES |= {
    f"{prefix}{word}": size
    for prefix, size in {"": 1, "centi": 0.01, "milli": 0.001, "kilo": 1000}.items()
    for word in ("metre", "metres", "meter", "meters")
}
# A heading and its unit, which is in brackets, after a slash or an "in", or a known last word
_UNIT = "|".join([*METRES, "dm", "in", "inch", "inches", "yd", "px", "deg"])
_HEADING = re.compile(rf"(.+?)(?: ?[(\[/] ?(?:in )?(.*?) ?[)\]]?| in (\w+)|[ _]({_UNIT}))?")


class Header(NamedTuple):
    """Each cell's column, or "" if it is ignored, and the unit of the lengths that name one."""

    columns: list[str]
    units: dict[str, str]


def read_header(titles: list[str]) -> Header | None:
    """None if these cleaned titles are no header. Whatever is ours is read, or refused."""
    matches = [_HEADING.fullmatch(title) for title in titles]
    words = [re.sub(r"[\W_]", "", match[1]) if match else "" for match in matches]
    columns = [COLUMN_OF.get(word, "") for word in words]
    missing = [word for word in COLUMN_OF if COLUMN_OF[word] not in columns]
    slips = {
        title: meant
        for title, word, column in zip(titles, words, columns, strict=True)
        if len(word) > 2 and not column and word not in NO_SLIPS
        for meant in difflib.get_close_matches(word, missing, 1, 0.8)
    }
    if not {"kind", "x", "y"} <= {*columns, *map(COLUMN_OF.get, slips.values())}:
        return None
    for title, meant in slips.items():
        raise ValueError(f"is {title!r} meant to be {meant!r}? Correct it, or rename it")

    # Beside `kind`, a column such as `type` or `node` only describes or names the node.
    kind = next(word for word in COLUMN_OF if word in words)
    columns = [
        c if c != "kind" or word == kind else "" for c, word in zip(columns, words, strict=True)
    ]
    units = {}
    for index, (match, column) in enumerate(zip(matches, columns, strict=True)):
        if column and (first := columns.index(column)) < index:
            raise ValueError(f"{titles[first]!r} and {titles[index]!r} both give {column}")
        if match and column in ("x", "y", "z") and (unit := match[2] or match[3] or match[4]):
            if unit not in METRES:
                raise ValueError(f"the unit of {match[0]!r} must be m, cm, mm, km or ft")
            units[column] = unit
    bare = [column for column in "xyz" if column in columns and column not in units]
    if bare and any(METRES[units.get(column, "m")] != 1 for column in "xy"):
        raise ValueError(f"the positions are not in metres, so name the unit of {bare[0]} too")
    return Header(columns, units)
