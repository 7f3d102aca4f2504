from math import inf

import pytest

import minmaxroute as mmr

TRIANGLE = "from,to,length\nA,B,1\nB,C,2\nC,A,4\n"


@pytest.mark.parametrize(
    "content",
    [
        TRIANGLE,
        TRIANGLE + "Total,,7",
        "A,B,1\nB,C,2\nC,A,4",
        "Streets\nid;Source;Target;Length (m)\n7;A;B;1,0\n8;B;C;2\n9;C;A;4",
        "u\tv\tyards\nA\tB\t1\nB\tC\t2\nC\tA\t4",
    ],
)
def test_an_edge_list_is_a_postman_problem(read, content):
    problem = read(content, vehicles=2, depot="B")
    assert (problem.kind, problem.labels, problem.depot_index) == ("postman", ("A", "B", "C"), 1)
    assert problem.streets.length.tolist() == [1, 2, 4]


def test_optional_and_one_way_streets(read):
    streets = read("from,to,km,Required,one-way\nA,B,1,TRUE,\nB,C,1,no,Yes\nA,C,1,1,-1").streets
    assert streets.required.tolist() == [True, False, True]
    assert streets.one_way.tolist() == [False, True, True]
    assert (streets.tail[2], streets.head[2]) == (2, 0)


@pytest.mark.parametrize(("cell", "required"), [("x", [True, False]), ("no", [False, True])])
def test_a_blank_is_the_opposite_of_what_is_marked(read, cell, required):
    problem = read(f"from,to,length,required\nA,B,1,{cell}\nB,C,1,")
    assert problem.streets.required.tolist() == required
    assert "a blank under required" in problem.notes[0]


def test_a_cost_list_becomes_a_matrix(read):
    assert read(TRIANGLE, problem="depot").distances.tolist() == [[0, 1, 4], [1, 0, 2], [4, 2, 0]]
    one_way = read(TRIANGLE, problem="depot", directed=True)
    assert one_way.distances.tolist() == [[0, 1, inf], [inf, 0, 2], [4, inf, 0]]
    listed = read(TRIANGLE + "B,A,5\nC,B,6\n", problem="no-depot")
    assert listed.distances.tolist() == [[0, 1, inf], [5, 0, 2], [4, 6, 0]]


def test_several_cost_columns_are_criteria(read, refusal):
    content = "from,to,mode,toll,fare\nA,B,bus,1,2\nA,B,rail,3,4\nB,C,bus,5,6\nC,A,bus,7,8"
    problem = read(content, problem="criteria")
    assert problem.criteria == ("toll", "fare")
    assert sorted(problem.edge_costs.T.tolist()) == [[1, 2], [3, 4], [5, 6], [7, 8]]
    assert "--column cost=TITLE" in refusal(content)
    assert read(content, columns={"cost": "fare"}).streets.length.tolist() == [2, 4, 6, 8]


def test_a_table_of_nodes_places_and_describes_them(read, tmp_path):
    nodes = tmp_path / "nodes.csv"
    nodes.write_text("id,lat,lon,demand\nC,3,30,5\nA,1,10,0\nB,2,20,4\n")
    assert read(TRIANGLE, nodes=nodes).coordinates.tolist() == [[10, 1], [20, 2], [30, 3]]
    assert read(TRIANGLE, nodes=nodes, problem="depot").demands.tolist() == [0, 4, 5]
    with pytest.raises(mmr.InputError, match=r"nodes.csv: 'D' of .* is missing"):
        read(TRIANGLE + "C,D,1", nodes=nodes)


def test_both_spellings_of_an_accent_name_one_place(read):
    assert read("from,to,length\nCaf\xe9,B,1\nB,Cafe\u0301,2").labels == ("Caf\xe9", "B")


def test_names_that_differ_only_in_case_get_a_note(read):
    assert "'A' and 'a'" in read(TRIANGLE + "a,B,1").notes[0]


@pytest.mark.parametrize(
    ("row", "options", "message"),
    [
        ("A,D,-1", {}, ", line 5: the length is negative"),
        ("A,D,", {}, ", line 5: the length is blank"),
        ("A,,1", {}, ", line 5: an end of the edge is blank"),
        ("A,B,9", {"problem": "depot"}, ", line 5: line 2 gives another cost from 'A' to 'B'"),
    ],
)
def test_faults_name_their_line(refusal, row, options, message):
    assert refusal(TRIANGLE + row, **options).startswith(message)


def test_sleeping_giant(instances):
    problem = mmr.read(
        instances / "streets/edgelist_sleeping_giant.csv",
        nodes=instances / "streets/nodelist_sleeping_giant.csv",
    )
    assert problem.streets.length[:3].tolist() == [0.1, 0.2, 0.21]
    assert not problem.streets.required[-1]
    assert problem.coordinates[problem.labels.index("b_bv")].tolist() == [1486, 732]
