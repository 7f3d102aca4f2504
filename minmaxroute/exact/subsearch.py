"""A search within a search."""

from dataclasses import replace
from typing import Any

from minmaxroute.data.search import P, Search


class Subsearch(Search[P]):
    """A search with routes and bounds of its own, which ends when its parent does."""

    def __init__(self, problem: P, parent: Search[Any]) -> None:
        super().__init__(problem, replace(parent.settings, gap=0.0))
        self.parent = parent

    @property
    def remaining(self) -> float:
        """The parent's seconds left."""
        return 0.0 if self.parent.done else self.parent.remaining

    def note(self, text: str) -> None:
        """Tell the user something, through the parent."""
        self.parent.note(text)
