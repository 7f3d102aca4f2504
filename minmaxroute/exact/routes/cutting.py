"""Strengthens the master problem with cuts and larger ng-sets, while pricing can afford them."""

import numpy as np

from minmaxroute.data.evidence.proof import Constraint, SubsetRow
from minmaxroute.exact.branching.cut_kinds import count_cuts
from minmaxroute.exact.routes import cuts, tuning
from minmaxroute.exact.routes.column_generation import ColumnGeneration
from minmaxroute.exact.routes.subset_rows import subset_row_cuts


def tighten(
    generation: ColumnGeneration, kept: tuple[Constraint, ...], most_pair_rows: int
) -> bool:
    """Forbid the cycles of the LP's solution and add the cuts that it breaks; tell if any were."""
    master, layout = generation.master, generation.pricer.layout
    support = master.support()
    affordable = generation.exact_work < tuning.AFFORDABLE_WORK
    largest = tuning.LARGEST_MEMORY if affordable else 0
    memory = generation.memory.against(support.paths, largest, tuning.MEMORY_STEP)
    grown = memory is not generation.memory
    new = cuts.link_cuts(layout, *support)
    binding = int(np.count_nonzero(master.duals[master.rows.pair_rows]))
    room = min(most_pair_rows - binding, tuning.NEW_SUBSET_ROWS)
    if affordable and room > 0:
        new += subset_row_cuts(layout, support, master.rows.constraints, room)
    added = add_cuts(generation, new, kept)
    if grown:
        generation.remember(memory)
    return added or grown


def add_cuts(
    generation: ColumnGeneration, found: list[Constraint], kept: tuple[Constraint, ...]
) -> bool:
    """Put cuts in the place of rows that neither bind nor are ``kept``; tell if any was new."""
    master, tasks = generation.master, generation.pricer.layout.graph.task_count
    present = master.rows.constraints
    new = [cut for cut in found if cut not in present]
    if new:
        only_links = not any(isinstance(cut.expression, SubsetRow) for cut in new)
        spare = only_links and len(present) < tuning.IDLE_CUTS_A_TASK * tasks
        rows = zip(present, master.duals[tasks:], strict=True)
        stays = [spare or dual != 0 or row in kept for row, dual in rows]
        master.keep_constraints(np.array(stays, dtype=np.bool_))
        master.add_constraints(new)
        count_cuts(new)
    return bool(new)
