"""Finding nodes by their labels."""

from collections.abc import Sequence

from minmaxroute.data.arrays import Label


class LabelIndex:
    """Finds a node by its label, or by the label's text, which is all that a file may have kept."""

    def __init__(self, labels: Sequence[Label]) -> None:
        self._known: dict[Label, int] = {str(label): at for at, label in enumerate(labels)}
        self._known.update((label, at) for at, label in enumerate(labels))

    def find(self, label: Label) -> int | None:
        """Return a node's position; None if there is no such node."""
        return self._known[label] if label in self._known else self._known.get(str(label))
