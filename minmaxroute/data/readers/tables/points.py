"""Tables with one row a stop."""

import math
from itertools import islice
from pathlib import Path

import numpy as np

from minmaxroute.data import checks
from minmaxroute.data.arrays import Label
from minmaxroute.data.distances import GEOGRAPHIC_METRICS
from minmaxroute.data.errors import InputError
from minmaxroute.data.readers.options import Options
from minmaxroute.data.readers.stops import Stops
from minmaxroute.data.readers.tables.grid import Row
from minmaxroute.data.readers.tables.header import Table, is_total
from minmaxroute.data.readers.tables.times import time_conditions
from minmaxroute.data.readers.tables.values import Numbers, angle, is_number, typed_labels
from minmaxroute.data.readers.text import blaming, error_at, shown

_PLANE, _GLOBE = ("x", "y"), ("longitude", "latitude")
_CONDITIONS = ("demand", "service", "ready", "due", "window")


def read_stops(table: Table, options: Options, most: int = checks.MOST_STOPS) -> Stops:
    """Read each stop's label, position, demand, service time and window."""
    source = table.grid.source
    rows = list(islice(table.body(), most + 1))
    if len(rows) > most:
        raise InputError(f"there are more stops than the limit of {most:,}")
    axes = _axes(table, options)
    numeric = [table.column(role) for role in (*axes, *_CONDITIONS)]
    numbers = table.numbers(numeric, options)
    if _ends_with_total(table, rows, axes, numbers):
        table.notes.append(f"line {rows.pop().line} is a total, and is ignored")
    name = _name_column(table, rows, numeric)
    stops = Stops(source, Path(source).stem, _labels(table, rows, name), notes=table.notes)
    if axes:
        stops.points = np.array([_point(table, row, axes, numbers) for row in rows])
    if axes == _GLOBE:
        stops.degrees, stops.metric = stops.points, "great-circle"
    if (column := table.column("demand")) is not None:
        stops.conditions["demands"] = []
        for row in rows:
            with blaming(source, row.line):
                demand = numbers.amount(row.cell(column) or "0", "the demand")
            stops.conditions["demands"].append(demand)
    stops.conditions |= time_conditions(table, rows, numbers, options.speed is not None)
    for role in ("demand", "service"):
        lines = [row.line for row in rows[1:] if not row.cell(table.column(role))]
        if lines and role in table.roles:
            stops.notes.append(f"a blank {role} counts as 0, first on line {lines[0]}")
    table.note_unused([name, *numeric])
    return stops


def _axes(table: Table, options: Options) -> tuple[str, ...]:
    pairs = [pair for pair in (_PLANE, _GLOBE) if table.roles.keys() >= set(pair)]
    if len(pairs) == 2:
        pairs = [pair for pair in pairs if set(pair) & set(options.columns or ())] or pairs
    if len(pairs) == 2 and options.metric is not None:
        pairs = [_GLOBE if options.metric in GEOGRAPHIC_METRICS else _PLANE]
    if len(pairs) == 2:
        raise error_at(
            table.grid.source,
            table.header.line,
            "there are both x and y, and latitude and longitude; "
            "give --metric euclidean or --metric great-circle",
        )
    if pairs == [_PLANE] and "z" in table.roles:
        return (*_PLANE, "z")
    return pairs[0] if pairs else ()


def _ends_with_total(
    table: Table, rows: list[Row], axes: tuple[str, ...], numbers: Numbers
) -> bool:
    """Tell a row of sums from a stop called Total, by its first coordinate."""
    if len(rows) < 3 or not axes or not is_total(rows[-1]):
        return False
    cells = [row.cell(table.column(axes[0])) for row in rows]
    if not all(map(is_number, cells)):
        return not cells[-1]
    *parts, last = (numbers.finite(cell, axes[0]) for cell in cells)
    return math.isclose(sum(parts), last, rel_tol=1e-3)


def _name_column(table: Table, rows: list[Row], numeric: list[int | None]) -> int | None:
    """Return the best column of labels: a known title, or else a free first column."""
    for column in table.roles.get("name", [] if 0 in numeric else [0]):
        cells = [row.cell(column) for row in rows]
        if "name" in table.roles or (all(cells) and len(set(cells)) == len(cells)):
            return column
    return None


def _labels(table: Table, rows: list[Row], column: int | None) -> list[Label]:
    if column is None:
        return list(range(1, len(rows) + 1))
    others = table.roles.get("name", [])[1:]
    hint = f"; --column name={table.header.cells[others[0]]} uses that column" if others else ""
    seen: dict[str, int] = {}
    for row in rows:
        label = row.cell(column)
        if not label:
            raise error_at(table.grid.source, row.line, f"the stop's name is blank{hint}")
        if seen.setdefault(label, row.line) != row.line:
            cause = f"duplicate label {shown(label)}, already used on line {seen[label]}{hint}"
            raise error_at(table.grid.source, row.line, cause)
    return list(typed_labels(seen).values())


def _point(table: Table, row: Row, axes: tuple[str, ...], numbers: Numbers) -> list[float]:
    cells = [row.cell(table.column(axis)) for axis in axes]
    with blaming(table.grid.source, row.line):
        if axes == _GLOBE:
            return [angle(cells[0], "the longitude", 360), angle(cells[1], "the latitude", 90)]
        return [numbers.finite(cell, axis) for cell, axis in zip(cells, axes, strict=True)]
