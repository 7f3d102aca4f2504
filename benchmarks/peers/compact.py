"""A compact CP-SAT model: a multiple circuit, and lengths accumulated along its arcs."""

import numpy as np
from ortools.sat.python import cp_model
from scipy.sparse.csgraph import csgraph_from_dense, shortest_path


def solve(
    distances: np.ndarray, vehicles: int, seconds: float, threads: int
) -> tuple[list[list[int]] | None, int]:
    """Minimise the longest route, with every vehicle at work."""
    nodes, cost = range(len(distances)), distances.tolist()
    closest = shortest_path(csgraph_from_dense(distances, null_value=np.inf)).astype(int).tolist()
    ceiling = int(distances.max(axis=1).sum())
    model = cp_model.CpModel()
    longest = model.new_int_var(0, ceiling, "longest")
    used = {(i, j): model.new_bool_var(f"{i}>{j}") for i in nodes for j in nodes if i != j}
    reached = [model.new_int_var(closest[0][i], ceiling, f"reached {i}") for i in nodes]
    model.add(reached[0] == 0)
    model.add_multiple_circuit([(i, j, arc) for (i, j), arc in used.items()])
    model.add(sum(used[0, j] for j in nodes[1:]) == vehicles)
    for (i, j), arc in used.items():
        model.add((reached[j] if j else longest) >= reached[i] + cost[i][j]).only_enforce_if(arc)
    for i in nodes[1:]:
        model.add(reached[i] + closest[i][0] <= longest)
    # The average route gives the LP its bound.
    model.add(sum(cost[i][j] * arc for (i, j), arc in used.items()) <= vehicles * longest)
    model.minimize(longest)

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = threads
    solver.parameters.linearization_level = 2
    solver.parameters.catch_sigint_signal = False
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None, 0
    arcs = [pair for pair, arc in used.items() if solver.value(arc)]
    following, routes = dict(arcs), [[j] for i, j in arcs if i == 0]
    for route in routes:
        while following[route[-1]]:
            route.append(following[route[-1]])
    return routes, round(solver.best_objective_bound)
