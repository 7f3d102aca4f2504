"""OR-Tools routing with a global span cost and guided local search."""

import numpy as np
from ortools.constraint_solver import pywrapcp, routing_enums_pb2

_SPAN_COST = 100


def solve(
    distances: np.ndarray, vehicles: int, seconds: float, threads: int
) -> tuple[list[list[int]] | None, int]:
    """Shorten the longest route, on one thread."""
    manager = pywrapcp.RoutingIndexManager(len(distances), vehicles, 0)
    model = pywrapcp.RoutingModel(manager)
    length = model.RegisterTransitMatrix(distances.tolist())
    model.SetArcCostEvaluatorOfAllVehicles(length)
    model.AddDimension(length, 0, int(distances.max(axis=1).sum()), True, "length")
    model.GetDimensionOrDie("length").SetGlobalSpanCostCoefficient(_SPAN_COST)
    search = pywrapcp.DefaultRoutingSearchParameters()
    search.first_solution_strategy = routing_enums_pb2.FirstSolutionStrategy.PATH_CHEAPEST_ARC
    guided = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    search.local_search_metaheuristic = guided
    search.time_limit.FromMilliseconds(round(1000 * seconds))
    solution = model.SolveWithParameters(search)
    if solution is None:
        return None, 0
    routes: list[list[int]] = [[] for _ in range(vehicles)]
    for vehicle, route in enumerate(routes):
        index = model.Start(vehicle)
        while not model.IsEnd(index := solution.Value(model.NextVar(index))):
            route.append(manager.IndexToNode(index))
    return routes, 0
