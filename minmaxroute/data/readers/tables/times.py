"""Service times and time windows in a table of stops."""

import math
import re
from datetime import datetime, time
from typing import Any

from minmaxroute.data.errors import InputError
from minmaxroute.data.readers.tables.grid import Row
from minmaxroute.data.readers.tables.header import Table
from minmaxroute.data.readers.tables.values import INFINITIES, Numbers, clock_minutes, moment
from minmaxroute.data.readers.text import blaming, shown

_RANGE = re.compile(r"\s+(?:-|to)\s+|\s*[\u2013\u2014]\s*|(?<!\d{4})(?<!\d{4}-\d\d)-")
_MINUTES_IN = {r"h|hrs?|hours": 60.0, r"s|secs?|seconds": 1 / 60}


def time_conditions(
    table: Table, rows: list[Row], numbers: Numbers, has_speed: bool
) -> dict[str, Any]:
    """Return the arguments ``windows`` and ``service_times``, for the columns that exist."""
    conditions: dict[str, Any] = {}
    cells = [_window_cells(table, row) for row in rows]
    filled = [cell for pair in cells for cell in pair if cell]
    moments = [found.replace(tzinfo=None) for cell in filled if (found := moment(cell))]
    by_clock = bool(moments) or any(clock_minutes(cell) is not None for cell in filled)
    if filled:
        midnight = datetime.combine(min(moments), time()) if moments else None
        conditions["windows"] = []
        for row, pair in zip(rows, cells, strict=True):
            with blaming(table.grid.source, row.line):
                conditions["windows"].append(_window(pair, numbers, by_clock, midnight))
    if (column := table.column("service")) is not None:
        factor = _minutes_in_unit(table.header.cells[column]) if by_clock else 1.0
        conditions["service_times"] = []
        for row in rows:
            cell = row.cell(column)
            with blaming(table.grid.source, row.line):
                stay = clock_minutes(cell)
                by_clock |= stay is not None
                if stay is None:
                    stay = factor * numbers.amount(cell or "0", "the service time")
            conditions["service_times"].append(stay)
    if by_clock and not has_speed:
        table.notes.append(
            "clock times count in minutes, so distances are minutes of travel; "
            "--speed turns other distances into minutes"
        )
    return conditions


def _window_cells(table: Table, row: Row) -> tuple[str, str]:
    whole = row.cell(table.column("window"))
    if not whole or whole in INFINITIES:
        return row.cell(table.column("ready")), row.cell(table.column("due"))
    with blaming(table.grid.source, row.line):
        if row.cell(table.column("ready")) or row.cell(table.column("due")):
            raise InputError("the window is given twice, in one column and in two")
        ends = _RANGE.split(whole)
        if len(ends) != 2:
            raise InputError(f"a window is written as 8:00-12:30, not {shown(whole)}")
    return ends[0].strip(), ends[1].strip()


def _window(
    cells: tuple[str, str], numbers: Numbers, by_clock: bool, midnight: datetime | None
) -> tuple[float, float]:
    ends = [0.0, math.inf]
    for end, (cell, what) in enumerate(zip(cells, ("the ready time", "the due time"), strict=True)):
        if not cell or (cell.lower() in INFINITIES and (end or len(cell) == 1)):
            continue
        if midnight is not None:
            if (found := moment(cell)) is None or found.tzinfo is not None:
                raise InputError(f"{what} must be written as 2030-05-17 08:30, not {shown(cell)}")
            ends[end] = (found - midnight).total_seconds() / 60
        elif (minutes := clock_minutes(cell)) is not None:
            ends[end] = minutes
        elif by_clock and cell != "0":
            raise InputError(f"{what} must be a clock time like the others, not {shown(cell)}")
        else:
            ends[end] = numbers.amount(cell, what)
    if ends[0] > ends[1]:
        hint = "; write times after midnight as 25:30" if by_clock and midnight is None else ""
        raise InputError(f"the window opens at {cells[0]}, after it ends at {cells[1]}{hint}")
    return ends[0], ends[1]


def _minutes_in_unit(title: str) -> float:
    last = re.findall(r"[a-z]+", title.lower())[-1:]
    units = (size for unit, size in _MINUTES_IN.items() if last and re.fullmatch(unit, last[0]))
    return next(units, 1.0)
