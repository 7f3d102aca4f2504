"""The gap that the best variant of Ahr and Reinelt's tabu search leaves, beside the paper's."""

from collections.abc import Iterator

from common import Record, main, mean
from postman_table import paper_gap, published_gap

from minmaxroute.studies.measures import grouped
from minmaxroute.studies.rows import Row


def tabulate(rows: list[Row]) -> Iterator[Record]:
    """Yield a line for each instance, with means over k."""
    for name, runs in grouped(rows, lambda row: row.run.instance).items():
        fleets = grouped(runs, lambda row: row.run.vehicles).values()
        best = [min(variants, key=paper_gap) for variants in fleets]
        yield {
            "instance": name,
            "cases": len(best),
            "gap of the mean variant %": mean(map(paper_gap, runs)),
            "gap of the best variant %": mean(map(paper_gap, best)),
            "published %": published_gap(best),
            "s a run": mean(row.seconds for row in runs),
        }


if __name__ == "__main__":
    main("ahr-reinelt-heuristics", tabulate)
