"""Chooses how to split a node of the route engine, by strong branching."""

import math
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from minmaxroute.common.arrays import Array, Floats
from minmaxroute.data.evidence.proof import Adjacent, Constraint, Follows, SameRoute, ServedBy
from minmaxroute.data.problems.units import FORBIDDEN
from minmaxroute.exact.branching.splits import Split, doubt, set_splits, sides
from minmaxroute.exact.routes import tuning
from minmaxroute.exact.routes.column_generation import COARSE, NEARBY, QUICK, ColumnGeneration
from minmaxroute.exact.routes.columns import Support, by_task, link_flows, ranks_of
from minmaxroute.exact.routes.pricing.labels import MOST_LONE_ROWS
from minmaxroute.exact.routes.pricing.layout import Layout

# A trial only ranks the candidates, so a few rounds of heuristic pricing will do.
_TRIAL = (
    QUICK._replace(smoothing=0.5, most_rounds=5),
    COARSE._replace(most_rounds=2),
    NEARBY._replace(most_rounds=3),
)


def candidates(
    layout: Layout,
    support: Support,
    duals: Floats,
    decisions: tuple[Constraint, ...],
    fractional: float = tuning.FRACTIONAL,
) -> list[Split]:
    """Return new splits that an LP solution falls between, the likeliest first."""
    graph = layout.graph
    flows = link_flows(graph, *support)
    directed = by_task(graph, flows)
    between = directed + directed.T - np.diag(directed.diagonal())
    # Where a rule or an end gives routes a direction, they dodge a directed decision by turning.
    is_turnable = (bool(graph.rules) or not layout.fleet.fleet.is_plain) and doubt(
        between
    ).max() > fractional
    undirected = graph.symmetric or (is_turnable and layout.is_nearly_symmetric)
    values = np.triu(between) if undirected else directed
    # Long links matter more, as they do more to decide which route serves what.
    typical = by_task(graph, flows * layout.lengths.min(axis=0)) / np.maximum(directed, 1e-12)
    typical = np.maximum(typical, typical.T) if undirected else typical
    unsure = doubt(values)
    score = unsure * np.sqrt(typical + typical[directed > 0].mean() + 1e-9)
    kind = Adjacent if undirected else Follows
    best = np.argsort(-score, axis=None)[
        : min(tuning.LINK_CANDIDATES, np.count_nonzero(unsure > fractional))
    ]
    links: list[Split] = [
        (kind(int(one), int(other)), math.floor(values[one, other]))
        for one, other in zip(*np.unravel_index(best, score.shape), strict=True)
    ]
    served = _type_splits(layout, support, duals[: graph.task_count], fractional)
    if not links and not served:
        return []
    has_room = len(decisions) < MOST_LONE_ROWS
    pairs = _pair_splits(layout, *support, duals[: graph.task_count]) if has_room else []
    kinds = (pairs[::2], served, links, pairs[1::2], set_splits(between, tuning.SET_CANDIDATES))
    mixed = (split for each in zip_longest(*kinds) for split in each if split)
    return [split for split in mixed if not set(sides(split)) & set(decisions)]


def _type_splits(
    layout: Layout, support: Support, prizes: Floats, fractional: float
) -> list[Split]:
    """Return subproblems that have a fractional number of routes, or serve a task only in part."""
    if len(layout.fleet.graphs) == 1:
        return []
    (paths, amounts), graph = support, layout.graph
    rows, steps = np.nonzero(paths[:, 1:] >= 0)
    served = np.zeros((len(layout.problems), graph.task_count + 1))
    np.add.at(served, (ranks_of(paths)[rows], graph.task[paths[rows, steps + 1]]), amounts[rows])
    prize = np.maximum(prizes, tuning.LEAST_PRIZE * abs(prizes).mean() + 1e-12)
    # The number of a type's routes is best left to its own row, unless it has several starts.
    is_shared = np.array([len(layout.ranks_of(each.type)) > 1 for each in layout.problems])
    unsure = np.where(doubt(served) > fractional, doubt(served), 0)
    score = unsure**2 * np.append(prize.max(), prize)
    score[:, 0] *= is_shared | (not graph.minmax)
    ranks, tasks = score.argmax(axis=0), np.argsort(-score.max(axis=0))[: tuning.TYPE_CANDIDATES]
    return [
        (ServedBy(task, (int(ranks[task]),)), math.floor(served[ranks[task], task]))
        for task in tasks.tolist()
        if score[ranks[task], task] > 0
    ]


def _pair_splits(layout: Layout, paths: Array, amounts: Floats, prizes: Floats) -> list[Split]:
    """Return pairs of tasks that share a route only in part.

    Those with high prizes that lie far apart do most to shape the routes.
    """
    graph = layout.graph
    serves = np.zeros((len(paths), graph.task_count + 1))
    rows, steps = np.nonzero(paths > 0)
    serves[rows, graph.task[paths[rows, steps]]] = 1
    together = (serves.T * amounts) @ serves
    apart = layout.shortest[np.ix_(graph.visit_of, graph.visit_of)].astype(np.float64)
    apart = np.minimum(apart + apart.T, FORBIDDEN) + 1
    prize = np.append(0.0, np.maximum(prizes, tuning.LEAST_PRIZE * abs(prizes).mean()))
    unsure = np.where(
        doubt(together) > tuning.LEAST_PAIR_DOUBT, np.maximum(together * (1 - together), 0), 0
    )
    score = np.triu(unsure**3 * apart * np.minimum.outer(prize, prize), 1)
    uses = np.zeros(len(score), dtype=np.int64)
    splits: list[Split] = []
    for flat in np.argsort(-score, axis=None)[: np.count_nonzero(score)].tolist():
        pair = list(divmod(flat, len(score)))
        if uses[pair].max() < tuning.PAIRS_A_TASK:
            uses[pair] += 1
            splits.append((SameRoute(*pair), 0))
            if len(splits) == tuning.PAIR_CANDIDATES:
                break
    return splits


class Choice(NamedTuple):
    """A split, the share of the LP's room that each side takes, and their LPs if priced."""

    split: Split
    gains: tuple[float, ...]
    trials: tuple[ColumnGeneration, ...] = ()

    def score(self, most: float = tuning.MOST_GAIN) -> float:
        """Return more for a smaller tree below. No gain counts for more than ``most``."""
        return math.prod(min(max(gain, 1e-3), most) for gain in self.gains)


def strong_branching(generation: ColumnGeneration, splits: list[Split], node_work: int) -> Choice:
    """Return the split whose sides raise the LP most. Trials cost a share of the node's work.

    The known routes alone overrate a split, so the best few are tried again with pricing.
    """
    master, pricer = generation.master, generation.pricer
    master.solve()
    room, choices = max(master.room, 1e-6), []
    allowed = master.work + tuning.KNOWN_SHARE * node_work
    for split in splits:
        generation.check()
        gains = tuple((master.value_with(side) - master.value) / room for side in sides(split))
        choices.append(Choice(split, gains))
        if len(choices) >= tuning.FEWEST_TRIALS and master.work > allowed:
            break
    choices.sort(key=lambda choice: -choice.score(most=tuning.MOST_UNPRICED_GAIN))
    allowed, priced = pricer.work + tuning.PRICED_SHARE * node_work, []
    for split, *_ in choices[: tuning.MOST_PRICED]:
        trials = tuple(generation.under(side) for side in sides(split))
        for trial in trials:
            for level in _TRIAL:
                trial.converge(level)
            allowed -= trial.master.work
        gains = tuple(1 - trial.master.room / room for trial in trials)
        priced.append(Choice(split, gains, trials))
        if min(gains) > 1 or (len(priced) > 1 and pricer.work > allowed):
            break
    return max(priced, key=lambda choice: choice.score())
