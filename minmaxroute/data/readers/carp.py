"""Arc routing benchmarks: the Valencia, English, mixed and numbers-only CARP layouts."""

import re
from pathlib import PurePath
from typing import Any

from minmaxroute.data.errors import InputError
from minmaxroute.data.postman import PostmanProblem
from minmaxroute.data.readers.text import blaming, filled_lines, shown, with_plain_line_ends

Street = tuple[int, int, float, bool, bool]
Line = tuple[int, str]

# Each header that counts streets, with whether they are required and whether they are one-way.
_COUNTS = {
    "ARISTAS_REQ": (True, False),
    "ARISTAS_NOREQ": (False, False),
    "REQUIRED EDGES": (True, False),
    "NON-REQUIRED EDGES": (False, False),
    "REQ_EDGES": (True, False),
    "NOREQ_EDGES": (False, False),
    "REQ_ARCS": (True, True),
    "NOREQ_ARCS": (False, True),
}
_COUNT_LINE = re.compile(rf"^\s*({'|'.join(_COUNTS)})\s*:", re.MULTILINE | re.IGNORECASE)
_PRIZE_LINE = re.compile(r"^\s*number of required edges", re.MULTILINE | re.IGNORECASE)
_NUMBERS_ONLY = re.compile(r"\s*\d+[ \t\r]*\n\s*(\d+)[ \t\r]*\n\s*\d+[ \t]+\d+([ \t]+\S+){2}\s*\n")
_NAMED_ROW = re.compile(r"\(\s*(\d+)\s*,\s*(\d+)\s*\)(.*)")
_COST_NAMES = ("coste", "trave_cost", "trav_cost", "cost")


def looks_like_carp(text: str) -> bool:
    """Tell whether a text is an arc routing benchmark, even of a kind that is refused."""
    text = text.lstrip("\ufeff")
    return bool(_COUNT_LINE.search(text) or _PRIZE_LINE.search(text) or _NUMBERS_ONLY.match(text))


def read_carp(text: str, source: str, **options: Any) -> PostmanProblem:
    """Read the streets and the depot of a CARP file. Options go to ``PostmanProblem``."""
    text = with_plain_line_ends(text.lstrip("\ufeff"))
    lines = list(filled_lines(text))
    notes = ["demands, the capacity and the file's fleet size are ignored"]
    with blaming(source):
        if _PRIZE_LINE.search(text):
            raise InputError(
                "this is a prize-collecting instance, with profits and no depot; "
                "to cover its streets, list them in a CSV file as from,to,length,required"
            )
        if _NUMBERS_ONLY.match(text):
            streets, depot = _numbers_only(lines), 0
        else:
            streets, depot = _with_header(lines, notes)
        given = {key: option for key, option in options.items() if option is not None}
        defaults: dict[str, Any] = {"depot": depot, "name": PurePath(source).stem}
        problem = PostmanProblem(streets, **defaults | given)
    problem.notes.extend(notes)
    return problem


def _numbers_only(lines: list[Line]) -> list[Street]:
    """Read two counts, the streets, and single numbers about the fleet."""
    streets = [_plain_row(line) for line in lines[2:] if len(line[1].split()) > 1]
    _check_count("streets", int(lines[1][1]), len(streets))
    _check_vertices(streets, int(lines[0][1]) - 1)
    return streets


def _with_header(lines: list[Line], notes: list[str]) -> tuple[list[Street], int]:
    header: dict[str, str] = {}
    streets = []
    kind = (True, False)
    for number, line in lines:
        if line.startswith("("):
            streets.append((*_named_row((number, line), notes), *kind))
        elif line[0].isdigit():
            streets.append(_plain_row((number, line)))
        elif ":" in line:
            key, _, value = (part.strip() for part in line.upper().partition(":"))
            header[key] = value
            kind = _COUNTS.get(re.sub("^LISTA?_", "", key), kind) if key[:4] == "LIST" else kind
        elif line.upper() not in ("END", "EOF") and not line.upper().startswith("NODES"):
            raise InputError(f"line {number} is neither a header nor a street: {shown(line)}")
    counts = {key: _whole(header, key) for key in _COUNTS if key in header}
    if not counts:
        raise InputError("no header counts the required streets, so this is not a CARP file")
    _check_count("streets", sum(counts.values()), len(streets))
    required = sum(count for key, count in counts.items() if _COUNTS[key][0])
    _check_count("required streets", required, sum(street[3] for street in streets))
    depots = [_whole(header, key) for key in ("DEPOSITO", "DEPOT") if key in header]
    if not depots:
        notes.append("the file names no depot, so vertex 1 is the default")
    for key in ("VERTICES", "NODES"):
        if key in header:
            _check_vertices(streets, _whole(header, key))
    return streets, depots[0] if depots else 1


def _named_row(line: Line, notes: list[str]) -> tuple[int, int, float]:
    """Read ``(u, v)`` and then pairs of a name and a number."""
    try:
        tail, head, rest = _NAMED_ROW.findall(line[1])[0]
        words = rest.lower().split()
        values = dict(zip(words[::2], map(float, words[1::2]), strict=True))
        cost = next(values[name] for name in _COST_NAMES if name in values)
    except (IndexError, ValueError, StopIteration):
        raise _bad_row(line, "(from, to) and a named cost") from None
    note = "serving costs differ from travel costs; only travel costs are used"
    if values.get("serv_cost", cost) != cost and note not in notes:
        notes.append(note)
    return int(tail), int(head), cost


def _plain_row(line: Line) -> Street:
    """Read ``u v cost demand``. Only its demand says whether the street is required."""
    try:
        tail, head, cost, demand = line[1].split()
        return int(tail), int(head), float(cost), float(demand) > 0, False
    except ValueError:
        raise _bad_row(line, "from, to, cost and demand") from None


def _bad_row(line: Line, expected: str) -> InputError:
    return InputError(f"line {line[0]} should hold {expected}, not {shown(line[1])}")


def _whole(header: dict[str, str], key: str) -> int:
    if not header[key].isdecimal():
        raise InputError(f"{key} must be a whole number, not {header[key]!r}")
    return int(header[key])


def _check_count(what: str, promised: int, found: int) -> None:
    if promised != found:
        raise InputError(f"the header promises {promised} {what}, but {found} are listed")


def _check_vertices(streets: list[Street], last: int) -> None:
    for street in streets:
        for vertex in street[:2]:
            if not 0 <= vertex <= last:
                raise InputError(f"a street ends at vertex {vertex}, but the last one is {last}")
