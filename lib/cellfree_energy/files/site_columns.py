"""What the columns and the kinds of a site plan may be called."""

import re

KINDS = dict.fromkeys(
    [
        "ap",
        "access point",
        "accesspoint",
        "access-point",
        "access_point",
        "bs",
        "base station",
        "gnb",
        "trp",
        "ru",
        "rru",
    ],
    "ap",
) | dict.fromkeys(
    [
        "user",
        "ue",
        "user equipment",
        "sta",
        "station",
        "ms",
        "terminal",
        "client",
        "device",
        "sensor",
    ],
    "user",
)
METRES = (None, "m", "metre", "metres", "meter", "meters")
EMPTY = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-")  # in the optional columns
# Other names for each column, without spaces or underscores, the most telling first
SYNONYMS = {
    "kind": "kind type nodetype nodekind devicetype role class category node device",
    "x": "x xpos posx xposition positionx xcoord xcoordinate easting",
    "y": "y ypos posy yposition positiony ycoord ycoordinate northing",
    "z": "z zpos posz zposition positionz zcoord zcoordinate height antennaheight "
    "mountingheight h elevation altitude alt",
    "pilot": "pilot pilots pilotindex pilotidx pilotid pilotnumber pilotno pilotnr pilotnum "
    "pilotsequence pilotassignment pilotgroup",
}
_EXACT = re.compile(r"(kind|pilot)|([xyz])(?:(?: ?[(\[/] ?| in )(\w+) ?[)\]]?|_([cmk]?m|ft))?")


def column_names(titles: list[str], synonyms: bool) -> list[str]:
    """Name each title "kind", "x", "y", "z" or "pilot", or "" if it is none of them.

    A column's own name comes first, and a synonym counts only where that is absent.
    """
    matches = [_EXACT.fullmatch(title) for title in titles]
    names = [match[1] or match[2] if match else "" for match in matches]
    words = [re.sub(r"[\W_]+", " ", title).strip() for title in titles]
    bare = [re.sub(r"( in)? (m|meters?|metres?)$| ", "", word) for word in words]
    for name, others in SYNONYMS.items() if synonyms else ():
        if name not in names and (found := [word for word in others.split() if word in bare]):
            names[bare.index(found[0])] = name
    if {"kind", "x", "y"} <= set(names):
        for name, match in zip(names, matches, strict=True):
            if name and names.count(name) > 1:
                raise ValueError(f"two columns are named {name!r}")
            if match and (match[3] or match[4]) not in METRES:
                raise ValueError(f"column {match[0]!r} must be in metres")
    return names
