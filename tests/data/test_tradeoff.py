import json
from datetime import date

from minmaxroute import CriteriaProblem, pareto


def test_the_saved_form_holds_any_label():
    problem = CriteriaProblem([[[0, 1], [2, 0]]], labels=[date(2030, 5, 17), (1, 2)])
    saved = json.loads(json.dumps(pareto(problem).to_dict()))
    for route in (saved["points"][0], saved["weighted"][0]["route"]):
        assert route["nodes"] == ["2030-05-17", [1, 2], "2030-05-17"]
