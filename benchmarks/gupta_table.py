"""The Held-Karp LP, the ascent and our tour on Gupta's instances, beside his Appendix A."""

from collections.abc import Iterator

from common import Record, main, published

import minmaxroute as mmr
from minmaxroute.studies.rows import Row


def tabulate(rows: list[Row]) -> Iterator[Record]:
    """Yield a line for each instance, and one with the extremes. Both bounds are computed here."""
    printed = {
        "gupta-n{cities}-{seed_1}-{seed_2}".format(**line): line for line in published("gupta")
    }
    excesses, shortfalls = [], []
    for row in rows:
        problem, line = row.run.problem(), printed[row.run.instance]
        assert isinstance(problem, mmr.CriteriaProblem)
        lp, ascent = mmr.held_karp_bound(problem), mmr.subgradient_ascent(problem)
        if lp.interrupted or ascent.interrupted:
            raise SystemExit(130)
        excesses.append(100 * (lp.lower_bound / float(line["lower_bound"]) - 1))
        shortfalls.append(100 * (1 - ascent.lower_bound / lp.lower_bound))
        yield {
            "instance": row.run.instance,
            "published bound": line["lower_bound"],
            "LP": f"{lp.lower_bound:.2f}",
            "LP above published %": f"{excesses[-1]:.2f}",
            "ascent": f"{ascent.lower_bound:.2f}",
            "ascent below LP %": f"{shortfalls[-1]:.2f}",
            "published tour": line["best_tour"],
            "our tour": row.objective,
            "status": row.status,
        }
    for name, extreme in (("least", min), ("most", max)) if rows else ():
        yield {
            "instance": name,
            "LP above published %": f"{extreme(excesses):.2f}",
            "ascent below LP %": f"{extreme(shortfalls):.2f}",
        }


if __name__ == "__main__":
    main("gupta", tabulate)
