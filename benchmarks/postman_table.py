"""Our gap on the postman instances, and the gap by Ahr and Reinelt's definition beside theirs."""

from collections.abc import Iterator

from common import Record, main, mean, published

from minmaxroute.studies.measures import grouped
from minmaxroute.studies.rows import Row


def paper_gap(row: Row) -> float:
    """Return (tour - bound) / tour in percent, with the better of the bounds SPT and CPP/k."""
    if row.result is None or not row.objective:
        return 100.0
    bound = max(row.result.bounds.get(name, 0) for name in ("SPT", "CPP/k"))
    return 100 * (row.objective - bound) / row.objective


def published_gap(rows: list[Row]) -> str:
    """Return the paper's mean over these cases; blank unless they cover each of its values of k."""
    printed = {line["instance"]: line for line in published("postman")}
    gaps = []
    for name, cases in grouped(rows, lambda row: row.run.instance).items():
        line = printed[name]
        fleets = range(int(line["k_from"]), int(line["k_to"]) + 1)
        if {row.run.vehicles for row in cases} != set(fleets):
            return ""
        gaps += [float(line["mean_gap_percent"])] * len(fleets)
    return mean(gaps)


def tabulate(rows: list[Row]) -> Iterator[Record]:
    """Yield a line for each instance, and then for each set."""
    by_instance = grouped(rows, lambda row: row.run.instance)
    for name, cases in (by_instance | grouped(rows, lambda row: f"all {row.run.group}")).items():
        yield {
            "instance": name,
            "cases": len(cases),
            "proved": sum(row.proved for row in cases),
            "our gap %": mean(100 * row.gap for row in cases),
            "gap to the paper's bound %": mean(map(paper_gap, cases)),
            "published %": published_gap(cases),
        }


if __name__ == "__main__":
    main("postman", tabulate)
