"""Which of the two searches a problem gets, and how long and how hot its rounds are."""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from minmaxroute.data.problems.fleet_graph import FleetGraph
from minmaxroute.heuristics.annealer import Annealer
from minmaxroute.heuristics.plain.annealer import PlainAnnealer, is_plain_and_large

AnyAnnealer: TypeAlias = Annealer | PlainAnnealer

# A round from the best routes gets this share of the heat, so as not to lose them.
_REHEAT_SHARE = 0.7

# Over the tasks, this adds to every temperature: a small problem returns to its best solutions
# often enough while it is still warm.
_WARM_TASKS = 8


@dataclass(frozen=True)
class Rounds:
    """Rounds grow, since the time that the search will be given is not known.

    Attributes
    ----------
    first_effort, growth, most_effort
        The iterations of a round for each task: at first, as a factor, and at most.
    most_stretch
        The most that a round is stretched by, to end with its time.
    heat, most_heat, cold
        In typical links. A short round could not settle from hot, so the first temperature is
        ``heat`` times the root of the effort, up to a limit. The last is ``cold``.
    explores
        Whether growing rounds start afresh, all but the last.
    """

    first_effort: float
    growth: float
    most_effort: float
    most_stretch: float
    heat: float
    most_heat: float
    cold: float
    explores: bool = False

    def temperatures(self, tasks: int, iterations: int, *, reheats: bool) -> tuple[float, float]:
        """Return the first and the last temperature of a round."""
        hot = min(self.heat * math.sqrt(iterations / tasks), self.most_heat)
        cold = self.cold + _WARM_TASKS / tasks
        return hot * (_REHEAT_SHARE if reheats else 1) + cold, cold


GENERAL = Rounds(20, 1.5, 3000, most_stretch=2.5, heat=0.12, most_heat=1.2, cold=0.02)

# No round mends the shape of long routes once it is wrong, and a large problem gains most from one
# long round. So short ones try shapes, and the last takes the best on for two thirds of the time.
PLAIN = Rounds(1, 2, 1000, most_stretch=6, heat=0.6, most_heat=3, cold=0.1, explores=True)


def annealer_for(fleet: FleetGraph, rng: np.random.Generator) -> AnyAnnealer:
    """Return the search that suits a problem. Each compiles only when it is first used."""
    if is_plain_and_large(fleet):
        return PlainAnnealer(fleet.graphs[0], rng)
    return Annealer(fleet, rng)


def rounds_of(annealer: AnyAnnealer) -> Rounds:
    """Return the rounds that suit a search."""
    return PLAIN if isinstance(annealer, PlainAnnealer) else GENERAL
