"""The complete trade-off curves of Gupta's ten instances of one size."""

import argparse

from common import published

import minmaxroute as mmr
from minmaxroute.studies.tables import Table


def main() -> None:
    """Print a line for each curve. Its least largest total is the instance's optimum."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cities", type=int, default=50, choices=range(10, 101, 10))
    parser.add_argument("--time-limit", type=float, default=120, metavar="S")
    options = parser.parse_args()
    mmr.pareto(mmr.gupta_problem((5, 51), 15))  # Loads the kernels and the libraries.
    records = []
    for line in published("gupta"):
        if int(line["cities"]) == options.cities:
            problem = mmr.gupta_problem((int(line["seed_1"]), int(line["seed_2"])), options.cities)
            curve = mmr.pareto(problem, time_limit=options.time_limit)
            if curve.interrupted:
                raise SystemExit(130)
            records.append(
                {
                    "instance": problem.name,
                    "complete": curve.complete,
                    "points": len(curve.points),
                    "supported": sum(curve.supported or ()),
                    "least largest total": min((p.length for p in curve.points), default=None),
                    "seconds": f"{curve.seconds:.1f}",
                }
            )
    print(Table.of(records).markdown())


if __name__ == "__main__":
    main()
