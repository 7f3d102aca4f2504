"""The routes in data/routes are valid, and shorter than the published values."""

import csv
from pathlib import Path

import pytest

import minmaxroute as mmr

DATA = Path(__file__).parents[1] / "data"
NA = {"problem": "no-depot", "min_stops": 2, "metric": "euclidean", "rounding": "down"}


@pytest.mark.parametrize("path", sorted(DATA.glob("routes/*.sol")), ids=lambda path: path.stem)
def test_kept_routes_beat_the_published_value(path, instances):
    study, name, fleet = path.stem.rsplit("-", 2)
    vehicles = int(fleet.removeprefix("k"))
    if study == "he-hao":
        options = {} if name == "att532" else {"rounding": "none"}
        problem = mmr.read(instances / "he-hao" / f"{name}_3.txt", vehicles, **options)
        table, column = "he_hao", "best_known"
    elif study == "na":
        problem = mmr.read(instances / "tsplib" / f"{name}.tsp", vehicles, **NA)
        table, column = "no_depot", "thesis_best"
    else:
        problem = mmr.read(instances / "minmax-multidepot" / f"{name}.txt")
        table, column = "minmax_multidepot", "best_known"
    with (DATA / "published" / f"{table}.csv").open(encoding="utf-8") as file:
        (published,) = (
            float(line[column])
            for line in csv.DictReader(file)
            if line["instance"] == name and line.get("salesmen") in (None, str(vehicles))
        )
    assert mmr.verify(path, problem).objective < published
