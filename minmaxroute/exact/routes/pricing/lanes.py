"""Tests of ``LANES`` neighbours in an array at once, which the processor does side by side.

Each returns one bit for each of the entries that end with ``last``, the lowest for the first. Numba
would not vectorise such a loop by itself.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.cpython.unsafe.numbers import leading_zeros
from numba.extending import intrinsic

from minmaxroute.common.compiled import inlined

LANES = 16

_WORD = ir.IntType(64)
_leading_zeros: Any = leading_zeros


def _loaded(context: Any, builder: Any, kind: Any, array: Any, last: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    first = builder.gep(data, [builder.sub(last, _WORD(LANES - 1))])
    vector = ir.VectorType(context.get_value_type(kind.dtype), LANES)
    return builder.load(builder.bitcast(first, vector.as_pointer()), align=8)


def _repeated(builder: Any, number: Any) -> Any:
    blank = ir.VectorType(number.type, LANES)(ir.Undefined)
    single = builder.insert_element(blank, number, _WORD(0))
    return builder.shuffle_vector(single, blank, ir.VectorType(ir.IntType(32), LANES)(None))


def _bits(builder: Any, flags: Any) -> Any:
    return builder.zext(builder.bitcast(flags, ir.IntType(LANES)), _WORD)


def _below(_: Any, costs: Any, last: Any, limit: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        loaded = _loaded(context, builder, costs, *given[:2])
        return _bits(builder, builder.fcmp_ordered("<", loaded, _repeated(builder, given[2])))

    return types.int64(costs, types.int64, types.float64), generate


def _matching(_: Any, words: Any, last: Any, heeded: Any, wanted: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        loaded = _loaded(context, builder, words, *given[:2])
        heeded, wanted = (_repeated(builder, word) for word in given[2:])
        return _bits(builder, builder.icmp_unsigned("==", builder.and_(loaded, heeded), wanted))

    return types.int64(words, types.int64, types.int64, types.int64), generate


def _count(_: Any, marks: Any) -> Any:
    return types.int64(types.int64), lambda _, builder, signature, given: builder.ctpop(given[0])


# ``count(marks)`` is the number of marks.
count: Any = intrinsic(_count)
# ``below(costs, last, limit)`` marks the costs under a limit.
below: Any = intrinsic(_below)
# ``matching(words, last, heeded, wanted)`` marks the words whose heeded bits are the wanted ones.
matching: Any = intrinsic(_matching)


@inlined
def from_position(first: int, last: int) -> int:
    """Mark the entries from ``first`` on."""
    return -1 << max(first - last + LANES - 1, 0)


@inlined
def highest(marks: int) -> int:
    """Return the highest lane that is marked."""
    return 63 - _leading_zeros(marks)
