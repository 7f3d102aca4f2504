"""Each of Na's constructions and the descent from it, beside the thesis's Table XIII."""

from collections.abc import Iterator

from common import Record, main, mean, published

from minmaxroute.studies.measures import grouped
from minmaxroute.studies.rows import Row


def tabulate(rows: list[Row]) -> Iterator[Record]:
    """Yield a line for each case and construction. The thesis made ten descents from each."""
    printed = {
        (line["instance"], int(line["salesmen"]), line["construction"]): line
        for line in published("na_heuristics_descent")
    }
    cases = grouped(rows, lambda r: (r.run.instance, r.run.vehicles, r.run.heuristic.split(":")[1]))
    for key, runs in cases.items():
        found = [row for row in runs if row.objective is not None]
        built = [row.objective for row in found if row.run.heuristic.endswith("unimproved")]
        improved = [row.objective for row in found if row.run.heuristic.endswith("descent")]
        paper = printed.get(key, {})
        yield {
            **dict(zip(("instance", "k", "construction"), key, strict=True)),
            "constructed": mean(built, 0),
            "paper constructed": paper.get("constructed"),
            "descents": len(improved),
            "mean": mean(improved, 1),
            "paper mean": paper.get("mean_after_descent"),
            "best": min(improved, default=None),
            "paper best": paper.get("best_after_descent"),
        }


if __name__ == "__main__":
    main("na-heuristics", tabulate)
