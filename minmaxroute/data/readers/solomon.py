"""Solomon's files of customers with time windows."""

import re
from pathlib import Path

from minmaxroute.data import checks
from minmaxroute.data.errors import InputError
from minmaxroute.data.readers.stops import Stops
from minmaxroute.data.readers.text import amount, blaming, filled_lines, number, whole
from minmaxroute.data.readers.tsplib import by_node
from minmaxroute.data.readers.tsplib_syntax import Entry

_FLEET = re.compile(
    r"^[^\S\n]*(?:VEHICLE\s+)?NUMBER\s+CAPACITY\s+(\S+)\s+(\S+)", re.IGNORECASE | re.MULTILINE
)
_HEADER = re.compile(r"^[^\S\n]*CUST\s+NO\.?\s+XCOORD.*", re.IGNORECASE | re.MULTILINE)
_COLUMNS = ("x", "y", "the demand", "the ready time", "the due date", "the service time")
_HEAD = 2000


def looks_like_solomon(text: str) -> bool:
    """Tell whether a text has the column titles of Solomon's files."""
    return _HEADER.search(text, 0, _HEAD) is not None


def read_solomon(text: str, source: str) -> Stops:
    """Read a Solomon file. The lowest customer number is the depot; distances are not rounded."""
    header, fleet = _HEADER.search(text, 0, _HEAD), _FLEET.search(text, 0, _HEAD)
    if header is None or fleet is None:
        raise InputError("the vehicles' NUMBER and CAPACITY are missing")
    with blaming(source, text.count("\n", 0, fleet.start(1)) + 1):
        vehicles = checks.whole_number("NUMBER", whole(fleet[1], "NUMBER"), 1, checks.MOST_VEHICLES)
        capacity = amount(fleet[2], "CAPACITY")
    rows = Entry(text.count("\n", 0, header.end()) + 1, text[header.end() :])
    nodes, values = by_node(rows, source, _COLUMNS, number)
    if not nodes:
        raise InputError("there are no customers")
    _, title = next(filled_lines(text))
    is_title = not title.upper().startswith(("VEHICLE", "NUMBER"))
    return Stops(
        source,
        title if is_title else Path(source).stem,
        list(nodes),
        points=values[:, :2],
        vehicles=vehicles,
        conditions={
            "demands": values[:, 2],
            "capacity": capacity,
            "windows": values[:, 3:5],
            "service_times": values[:, 5],
        },
    )
