import gzip
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import minmaxroute as mmr
from minmaxroute.data.readers import text
from minmaxroute.data.readers.solutions import read_answer

ROOT = Path(__file__).parents[3]
SAMPLES = [path.read_bytes() for path in sorted(ROOT.glob("data/*.csv"))] + [
    b",A,B,C\nA,0,4,1.5\nB,7,0,8\nC,2,9,0\n",
    b"0;4;1,5\n7;0;8\n2;9;0\n",
    b"1 0 0\n2 3 4\n3 0 1\n4 5 5\n",
    b"tiny EUC_2D 2\n1 0 0\n2 3 4\n",
    b"DIMENSION: 3\nEDGE_WEIGHT_FORMAT: UPPER_ROW\nEDGE_WEIGHT_SECTION\n1 2\n3\nEOF\n",
    b"DIMENSION: 2\nCAPACITY: 5\nEDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n"
    b"DEMAND_SECTION\n1 0\n2 3\nDEPOT_SECTION\n1\n-1\n",
    b"C1\nVEHICLE\nNUMBER CAPACITY\n2 9\nCUST NO. XCOORD.\n0 0 0 0 0 99 0\n1 3 4 2 0 50 5\n",
    b"VERTICES : 2\nARISTAS_REQ : 1\nLISTA_ARISTAS_REQ :\n(1, 2) coste 3 demanda 1\nDEPOSITO : 1\n",
]
ANSWERS = [
    (ROOT / "tests/fixtures/result-format-1.json").read_bytes(),
    b"Route #1: 1 2\nCost 12\n",
    b"TOUR_SECTION\n1 2 3\n-1\nEOF\n",
]
PIECES = st.sampled_from(
    [
        *(bytes([byte]) for byte in b',;\t\n\r" .-:0179#e[{\0\xff'),
        *(b"", b"nan", b"inf", b"1e999", b"1e99", b"9" * 30, b"EOF", b"null", "²٣".encode()),
    ]
)
SEEDED = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=300,
    suppress_health_check=list(HealthCheck),
)


@st.composite
def damaged(draw, samples):
    data = draw(st.sampled_from(samples))
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(data)))
        data = data[:start] + draw(PIECES) + data[start + draw(st.sampled_from([0, 1, 4, 900])) :]
    return data


@SEEDED
@given(
    data=damaged(SAMPLES) | st.binary(max_size=60) | st.lists(PIECES).map(b"".join),
    problem=st.sampled_from([None, "depot", "no-depot", "criteria", "postman"]),
    layout=st.sampled_from([None, None, None, "stops", "edges", "matrix", "labelled-matrix"]),
)
def test_any_bytes_give_a_problem_or_one_clear_line(read, data, problem, layout):
    try:
        found = read(data, problem=problem, layout=layout)
    except mmr.InputError as error:
        assert "input" in str(error) and "\n" not in str(error)
    else:
        assert found.labels and found.units.scale > 0


@settings(SEEDED, max_examples=200)
@given(data=damaged(ANSWERS))
def test_any_bytes_give_a_verdict_or_one_clear_line(tmp_path, data):
    path = tmp_path / "answer"
    path.write_bytes(data)
    try:
        read_answer(path)
        verdict = mmr.verify(path, mmr.from_points([(0, 0), (3, 0), (3, 4)], labels=[1, 2, 3]))
    except (mmr.InputError, mmr.InvalidRoutesError) as error:
        assert "\n" not in str(error)
    else:
        assert verdict.objective == 12


@settings(SEEDED, max_examples=100)
@given(
    names=st.lists(
        st.text('aB7é,;" =', max_size=6).map("M{}r".format),
        min_size=2,
        max_size=5,
        unique=True,
    ),
    seed=st.integers(0, 99),
    marks=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", ",,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_what_pandas_saves_reads_back(tmp_path, names, seed, marks, encoding):
    points = np.random.default_rng(seed).uniform(-2000, 2000, (len(names), 2)).round(2)
    frame = pd.DataFrame(points, index=names, columns=["x", "y"])
    frame.to_csv(tmp_path / "saved", sep=marks[0], decimal=marks[1], encoding=encoding)
    for source in (tmp_path / "saved", frame):
        problem = mmr.read(source)
        assert list(problem.labels) == names
        assert problem.coordinates.tolist() == points.tolist()


def test_data_frames():
    stops = pd.DataFrame({"Name": ["a", "b", "c"], "X": [0, 3, 0], "Y": [0.0, 4.0, 1.0]})
    assert mmr.read(stops.iloc[[1, 0]], 1).labels == ("b", "a")
    matrix = pd.DataFrame([[None, 0], [0, 1]], index=["b", "a"], columns=["a", "b"])
    assert mmr.read(matrix).distances.tolist() == [[0, 1], [np.inf, 0]]
    assert mmr.read(pd.DataFrame([[0, 1], [2, 0]])).labels == (0, 1)
    direct = mmr.DepotProblem(matrix.fillna(2))
    assert (direct.labels, direct.distances.tolist()) == (("a", "b"), [[0, 1], [2, 0]])
    assert mmr.read(pd.DataFrame({"from": [1], "to": [2], "length": [0.5]})).kind == "postman"


def test_the_options_rebuild_the_problem_after_json():
    path = ROOT / "data/deliveries.csv"
    first = mmr.read(path, np.int64(2), capacity=20, decimals=1, depot="Tailor", open=True)
    again = mmr.read(path, **json.loads(json.dumps(first.options)))
    assert (again.vehicles, again.capacity, again.depot_index, again.open) == (2, 20, 6, True)
    assert np.array_equal(again.distances, first.distances)


def test_files_that_cannot_be_read(tmp_path, refusal, monkeypatch):
    for path, cause in ((tmp_path / "none.csv", "no such file"), (tmp_path, "directory")):
        with pytest.raises(mmr.InputError, match=cause):
            mmr.read(path)
    with pytest.raises(mmr.InputError, match="from_points"):
        mmr.read([[0, 1], [1, 0]])
    assert all("verify" in refusal(answer) for answer in ANSWERS[:2])
    monkeypatch.setattr(text, "MOST_EXPANDED_BYTES", 1000)
    assert "expands beyond" in refusal(gzip.compress(b" " * 1001))
    monkeypatch.setattr(text, "MOST_BYTES", 10)
    assert "over the limit" in refusal(b" " * 11)


@pytest.mark.parametrize(("depot", "vehicles"), [(None, 2), ("b", 11)])
def test_the_default_fleet_does_not_carry_the_depots_demand(read, depot, vehicles):
    rows = ["name,x,y,demand", "a,0,0,100", "b,1,0,10", "c,2,0,5"]
    rows += [f"idle {number},3,{number},0" for number in range(10)]
    assert read("\n".join(rows), capacity=10, depot=depot).vehicles == vehicles
