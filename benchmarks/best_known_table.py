"""The best known value, our routes and our certified bound, on three public sets.

Routes that are better than the published value are saved beside the table, in routes/.
"""

import math
from decimal import Decimal
from statistics import fmean

from common import HERE, Record, published, run, study_options

import minmaxroute as mmr
from minmaxroute.common.files import write_text
from minmaxroute.studies.rows import Row
from minmaxroute.studies.tables import Table

# Each study, its table in data/published, and the column that is compared.
SETS = {
    "he-hao": ("he_hao", "best_known"),
    "multidepot": ("minmax_multidepot", "best_known"),
    "na": ("no_depot", "thesis_best"),
}


def name_of(row: Row) -> str:
    """Return an instance's name as it is published."""
    return row.run.instance.removesuffix("_3")


def best_known(study: str, row: Row) -> Decimal:
    """Return a case's published value, with the digits that it is printed to."""
    table, column = SETS[study]
    (line,) = (
        line
        for line in published(table)
        if line["instance"] == name_of(row)
        and line.get("salesmen") in (None, str(row.run.vehicles))
    )
    return Decimal(line[column])


def is_better(row: Row, known: Decimal) -> bool:
    """Tell whether routes are shorter than any value that could be printed as the published one."""
    return row.objective <= known - Decimal(1).scaleb(known.as_tuple().exponent)


def certified_gap(row: Row) -> float:
    """Return the gap to the bound that the checker has derived, in percent."""
    return 0.0 if row.checked else 100 * (1 - row.check.bound / row.objective)


def line(study: str, row: Row) -> Record:
    """Return a line of the table. A bound is rounded down, and a gap up."""
    known, places = best_known(study, row), 0 if isinstance(row.objective, int) else 2
    ours = f"{row.objective:.{places}f}"
    bound = f"{math.floor(row.check.bound * 10**places) / 10**places:.{places}f}"
    return {
        "Set": study,
        "Instance": name_of(row),
        "k": len(row.result.routes),
        "Best known": str(known),
        "Ours": ours,
        "Better": "yes" if is_better(row, known) else "",
        "Certified bound": ours if row.checked else bound,
        "Gap": "proved" if row.checked else f"{math.ceil(100 * certified_gap(row)) / 100:.2f}%",
    }


def totals(study: str, rows: list[Row]) -> Record:
    """Return a line that sums up a set."""
    excess = [100 * (row.objective / float(best_known(study, row)) - 1) for row in rows]
    gaps = [certified_gap(row) for row in rows]
    return {
        "Set": study,
        "Cases": len(rows),
        "Proved": sum(row.checked for row in rows),
        "Better": sum(is_better(row, best_known(study, row)) for row in rows),
        "Mean excess": f"{fmean(excess):.2f}%",
        "Worst excess": f"{max(excess):.2f}%",
        "Mean gap": f"{fmean(gaps):.2f}%",
        "Worst gap": f"{max(gaps):.2f}%",
    }


def main() -> None:
    """Run or resume the studies, and save the tables and the better routes."""
    parser = study_options(__doc__)
    parser.add_argument("--set", action="append", choices=SETS, help="by default all")
    options = parser.parse_args()
    folder, studies = options.output or HERE / "results", vars(options).pop("set") or SETS
    lines, sums = [], []
    (folder / "routes").mkdir(parents=True, exist_ok=True)
    for study in studies:
        options.output = folder / study
        rows = run(study, options)[0].rows
        for row in (row for row in rows if row.check is None or row.objective is None):
            raise SystemExit(f"error: {row.run.label} has no routes or no checked bound")
        rows.sort(key=lambda row: (len(row.run.problem().labels), name_of(row), row.run.vehicles))
        lines += [line(study, row) for row in rows]
        sums.append(totals(study, rows))
        for row in (row for row in rows if is_better(row, best_known(study, row))):
            problem, path = (
                row.run.problem(),
                f"{study}-{name_of(row)}-k{len(row.result.routes)}.sol",
            )
            mmr.verify(row.result, problem)
            row.result.save(folder / "routes" / path, problem)
    text = "\n\n".join(Table.of(records).markdown() for records in (sums, lines))
    write_text(folder / "best-known.md", text + "\n")
    print(text)


if __name__ == "__main__":
    main()
