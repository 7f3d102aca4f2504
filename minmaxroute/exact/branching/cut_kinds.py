"""What the statistics and the log call each kind of cut."""

from collections import Counter
from collections.abc import Iterable

from minmaxroute.data.evidence import proof
from minmaxroute.search import tally

_KINDS: dict[type, str] = {
    proof.Entering: "subtour",
    proof.Crossing: "parity",
    proof.SubsetRow: "subset-row",
    proof.Blossom: "blossom",
    proof.KTour: "k-tour",
    proof.Tour: "infeasible-route",
}


def count_cuts(cuts: Iterable[proof.Constraint]) -> None:
    """Count cuts that enter an LP."""
    for kind, count in Counter(map(_kind, cuts)).items():
        tally.count_cuts(kind, count)


def _kind(cut: proof.Constraint) -> str:
    if isinstance(cut.expression, proof.Entering) and cut.bound > 1:
        return "capacity"
    # The edge LP takes the row of a rule only once it is violated.
    return _KINDS.get(type(cut.expression), "rule")
