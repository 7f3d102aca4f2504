"""Searches within a search."""

from dataclasses import replace
from typing import Any

from minmaxroute.common.arrays import Plan
from minmaxroute.search.state import P, Search


class Subsearch(Search[P]):
    """A search with routes and bounds of its own, which ends when its parent does."""

    def __init__(self, problem: P, parent: Search[Any]) -> None:
        super().__init__(problem, replace(parent.settings, gap=0.0))
        self.parent, self.tally, self.lessons = parent, parent.tally, parent.lessons

    @property
    def remaining(self) -> float:
        """The parent's seconds left; zero after ``stop``, which leaves the parent running."""
        return 0.0 if self._stopped or self.parent.done else self.parent.remaining

    def note(self, text: str) -> None:
        """Tell the user something, through the parent."""
        self.parent.note(text)

    def stand_by(self, plan: Plan) -> None:
        """Take no stand-in, as its problem is not the one that the user asked about."""


class Part(Subsearch[P]):
    """A subsearch that has a share of the remaining time."""

    def __init__(self, problem: P, parent: Search[Any], share: float = 1.0) -> None:
        super().__init__(problem, parent)
        self._seconds = share * parent.remaining

    @property
    def remaining(self) -> float:
        """The seconds left of the share."""
        return min(super().remaining, max(self._seconds - self.elapsed, 0.0))


class Scout(Subsearch[P]):
    """A subsearch that passes its plans on to its parent, and keeps its bounds to itself."""

    def offer(self, plan: Plan) -> bool:
        """Offer a plan to both searches; tell whether this one kept it."""
        self.parent.offer(plan)
        return super().offer(plan)
