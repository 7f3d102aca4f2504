"""NN/DICH, TS/DICH and TS/DOWN beside Tables I and II of França et al.

Without --only and --time-limit this covers 20 stops with 12 s a run. Both ratios are over the
optimum, which the method auto supplies where a search does not finish. DVRPs and seconds are those
of finished searches. The instances are random, so they are not the paper's.
"""

from collections.abc import Iterator

from common import Record, main, mean, published

from minmaxroute.studies.measures import grouped
from minmaxroute.studies.rows import Row


def tabulate(rows: list[Row]) -> Iterator[Record]:
    """Yield a line for each family, method, size and fleet."""
    printed = {
        (
            f"franca-{line['family']}",
            line["method"],
            int(line["stops"]),
            int(line["vehicles"]),
        ): line
        for line in published("franca_tables")
    }
    optima = {_case(row): row.objective for row in rows if row.status == "optimal"}
    starts = {
        (*_case(r), r.run.heuristic): r.objective for r in rows if r.run.method == "heuristic"
    }
    searches = grouped(
        (row for row in rows if row.run.method in ("dichotomous", "downward")),
        lambda row: (row.run.family, row.run.configuration, row.run.size, row.run.vehicles),
    )
    for key, runs in sorted(searches.items()):
        paper = printed.get(key, {})
        solved = [row for row in runs if row.status == "optimal"]
        known = [(row, optima[_case(row)]) for row in runs if _case(row) in optima]
        upper = [(starts.get((*_case(row), row.run.heuristic)), best) for row, best in known]
        lower = [(_first_bound(row), best) for row, best in known]
        yield {
            **dict(zip(("family", "method", "n", "m"), key, strict=True)),
            "solved": f"{len(solved)}/{len(runs)}",
            "paper solved": f"{paper['solved_of_ten']}/10" if paper else None,
            "heuristic ratio": mean(value / best for value, best in upper if value),
            "paper heuristic": paper.get("heuristic_ratio"),
            "bound ratio": mean(value / best for value, best in lower if value),
            "paper bound": paper.get("bound_ratio"),
            "DVRPs": mean((len(row.result.trace) for row in solved), 1),
            "paper DVRPs": paper.get("dvrps"),
            "s": mean(row.seconds for row in solved),
            "paper exact s": paper.get("exact_seconds"),
        }


def _case(row: Row) -> tuple[str, int | None]:
    return row.run.instance, row.run.vehicles


def _first_bound(row: Row) -> float | None:
    """Return the lower bound after the first DVRP, unless the time limit cut that short."""
    trace = row.result.trace if row.result else []
    return trace[0].lower_bound if len(trace) > (row.status != "optimal") else None


if __name__ == "__main__":
    main("franca-heuristics", tabulate, ["--only", "size=20", "--time-limit", "12"])
