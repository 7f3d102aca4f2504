"""A binary heap of labels, in order of their first resource and then of their cost."""

from minmaxroute.common.arrays import Array
from minmaxroute.common.compiled import inlined, integer
from minmaxroute.exact.routes.pricing.labels import Record, unsigned


@inlined
def _precedes(one: Record, other: Record) -> bool:
    is_cheaper = one["reduced_cost"] < other["reduced_cost"]
    return one["value"] - is_cheaper < other["value"]


@inlined
def _copy(source: Record, entry: Record) -> None:
    """Fill an entry of the heap. Numba would copy a whole record byte by byte."""
    entry["value"], entry["reduced_cost"] = source["value"], source["reduced_cost"]
    entry["index"] = source["index"]


@inlined
def push(heap: Array, size: int, label: Record) -> None:
    """Add to a heap that counts from 1 and will have ``size`` entries."""
    while size > 1 and _precedes(label, heap[size >> 1]):
        _copy(heap[size >> 1], heap[size])
        size >>= 1
    _copy(label, heap[size])


@inlined
def pop(heap: Array, size: int) -> int:
    """Take the first index out. The hole moves down to a leaf, and is filled from there."""
    index, hole = heap[1]["index"], unsigned(1)
    while 2 * hole + 1 < size:
        child = unsigned(2 * hole + _precedes(heap[2 * hole + 1], heap[2 * hole]))
        _copy(heap[child], heap[hole])
        hole = child
    if 2 * hole < size:
        _copy(heap[2 * hole], heap[hole])
        hole = unsigned(2 * hole)
    push(heap, integer(hole), heap[size])
    return index
