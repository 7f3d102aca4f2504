"""The total length from each of Russell's heuristics, beside his Table II."""

from collections.abc import Iterator

from common import Record, main, published

from minmaxroute.studies.measures import grouped
from minmaxroute.studies.rows import Row


def tabulate(rows: list[Row]) -> Iterator[Record]:
    """Yield a line for each problem."""
    printed = {line["instance"]: line for line in published("russell_table_2")}
    for name, runs in grouped(rows, lambda row: row.run.instance).items():
        record = {"problem": printed[name]["problem"], "instance": name}
        for row in runs:
            heuristic = str(row.run.heuristic)
            record[heuristic] = row.status if row.objective is None else f"{row.objective:.1f}"
            record[f"paper {heuristic}"] = printed[name][heuristic.replace("-", "_")]
        yield record


if __name__ == "__main__":
    main("russell-heuristics", tabulate)
